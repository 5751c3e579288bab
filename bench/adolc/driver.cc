// The benchmarks' baseline: the workloads in ADOL-C, with its default buffers.
//
//   driver TASK KIND SIZE STEPS INPUTS RUNS LEAST MOST
//
// It reads the point and a direction from standard input, and writes the best
// time in seconds and then the task's result to standard output, all as raw
// doubles. It makes RUNS runs; more until LEAST seconds have passed, and fewer
// once MOST have. ADOL-C writes its tapes to the working directory.

#include <adolc/adolc.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

namespace {

using Vars = std::vector<adouble>;
using Floats = std::vector<double>;

constexpr short tag = 1;

[[noreturn]] void fail(const std::string& message) {
  std::fprintf(stderr, "%s\n", message.c_str());
  std::exit(1);
}

void check(int status) {
  if (status < 0) fail("ADOL-C returned the status " + std::to_string(status));
}

adouble misfit(const Vars& u) {
  adouble cost = 0;
  for (const adouble& v : u) {
    adouble d = v - 0.5;
    cost += d * d;
  }
  return cost;
}

adouble heat(Vars& u, int steps) {
  Vars next = u;
  const int n = u.size();
  for (int t = 0; t < steps; t++) {
    for (int j = 1; j < n - 1; j++) next[j] = u[j] + 0.25 * (u[j + 1] - 2 * u[j] + u[j - 1]);
    u.swap(next);
  }
  return misfit(u);
}

adouble burgers(Vars& u, int steps) {
  Vars next = u;
  const int n = u.size();
  for (int t = 0; t < steps; t++) {
    for (int j = 1; j < n - 1; j++)
      next[j] = u[j] + 0.25 * (u[j + 1] - 2 * u[j] + u[j - 1]) - 0.05 * u[j] * (u[j + 1] - u[j - 1]);
    u.swap(next);
  }
  return misfit(u);
}

adouble plate(Vars& u, int side, int steps) {
  Vars next = u;
  for (int t = 0; t < steps; t++) {
    for (int i = 1; i < side - 1; i++)
      for (int k = i * side + 1; k < (i + 1) * side - 1; k++)
        next[k] = u[k] + 0.2 * (u[k - side] + u[k + side] + u[k + 1] + u[k - 1] - 4 * u[k]) -
                  0.001 * u[k] * u[k] * u[k];
    u.swap(next);
  }
  return misfit(u);
}

adouble pendulums(Vars& angle, int n, int steps) {
  constexpr int sections = 8;
  constexpr double time_step = 0.01, damping = 0.05;
  Vars speed(n), stiffness(sections);
  for (adouble& v : speed) v = 0;
  for (int s = 0; s < sections; s++) stiffness[s] = exp(angle[n + s]);
  adouble cost = 0, left, right;
  for (int t = 0; t < steps; t++) {
    left = stiffness[0] * (angle[1] - angle[0]);
    for (int j = 1; j < n - 1; j++) {
      right = stiffness[j * sections / n] * (angle[j + 1] - angle[j]);
      speed[j] += time_step * (right - left - sin(angle[j]) - damping * speed[j]);
      left = right;
    }
    for (int j = 1; j < n - 1; j++) angle[j] += time_step * speed[j];
    cost += time_step * angle[n / 3] * angle[n / 3];
  }
  return cost;
}

adouble rosenbrock(const Vars& x) {
  adouble cost = 0, a, b;
  for (size_t i = 0; i + 1 < x.size(); i++) {
    a = 1 - x[i];
    b = x[i + 1] - x[i] * x[i];
    cost += a * a + 100 * b * b;
  }
  return cost;
}

// bratu marks its residuals as the outputs.
void bratu(Vars& u, int side, Floats& y) {
  for (int i = 0; i < side; i++) u[i * side] = u[i * side + side - 1] = u[i] = 0;
  for (int j = 0; j < side; j++) u[(side - 1) * side + j] = 1;
  const double scale = double(side - 1) * (side - 1);
  adouble r;
  for (int i = 1; i < side - 1; i++)
    for (int j = 1; j < side - 1; j++) {
      const int k = i * side + j;
      r = -(u[k + side] - 2 * u[k] + u[k - side]) * scale - (u[k + 1] - 2 * u[k] + u[k - 1]) * scale -
          6 * exp(u[k]);
      r >>= y[(i - 1) * (side - 2) + j - 1];
    }
}

struct Workload {
  std::string kind;
  int size, steps;
  Floats x, direction;

  adouble cost(Vars& u) const {
    if (kind == "heat") return heat(u, steps);
    if (kind == "burgers") return burgers(u, steps);
    if (kind == "plate") return plate(u, size, steps);
    if (kind == "pendulums") return pendulums(u, size, steps);
    if (kind == "rosenbrock") return rosenbrock(u);
    fail("unknown workload " + kind);
  }

  // record tapes the function and fills y. With keep, a reverse sweep may follow.
  void record(Floats& y, int keep) const {
    trace_on(tag, keep);
    {
      Vars u(x.size());
      for (size_t j = 0; j < x.size(); j++) u[j] <<= x[j];
      if (kind == "bratu") {
        bratu(u, size, y);
      } else {
        cost(u) >>= y[0];
      }
    }
    trace_off();
  }
};

struct Timer {
  int runs;
  double least, most;

  double best(const std::function<void()>& run) const {
    double best = INFINITY, total = 0;
    for (int n = 0; (n < runs || total < least) && total < most; n++) {
      const auto start = std::chrono::steady_clock::now();
      run();
      const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
      best = std::min(best, took.count());
      total += took.count();
    }
    return best;
  }
};

void write(const double* values, size_t n) {
  if (std::fwrite(values, sizeof(double), n, stdout) != n) fail("cannot write the result");
}

void write(const Floats& values) { write(values.data(), values.size()); }

Floats read(size_t n) {
  Floats values(n);
  if (std::fread(values.data(), sizeof(double), n, stdin) != n) fail("the input is too short");
  return values;
}

// time_gradient times recording and reversing. The result is the gradient.
void time_gradient(const Workload& w, const Timer& timer) {
  Floats y(1), g(w.x.size());
  write({timer.best([&] {
    w.record(y, 1);
    double weight = 1;
    check(fos_reverse(tag, 1, g.size(), &weight, g.data()));
  })});
  write(g);
}

// time_hess_vec times hess_vec on a finished tape. The result is the product.
void time_hess_vec(Workload& w, const Timer& timer) {
  Floats y(1), product(w.x.size());
  w.record(y, 0);
  write({timer.best([&] { check(hess_vec(tag, w.x.size(), w.x.data(), w.direction.data(), product.data())); })});
  write(product);
}

// time_replay times bratu's finished tape on a seed of five colours, without
// recovery. The result is the compressed Jacobian, row by row.
void time_replay(const Workload& w, const Timer& timer) {
  constexpr int colours = 5;
  const int n = w.x.size(), m = (w.size - 2) * (w.size - 2);
  Floats y(m);
  w.record(y, 0);
  double **seed = myalloc2(n, colours), **compressed = myalloc2(m, colours);
  for (int k = 0; k < n; k++)
    for (int c = 0; c < colours; c++) seed[k][c] = (k / w.size + 2 * (k % w.size)) % colours == c;
  write({timer.best([&] { check(fov_forward(tag, m, n, colours, w.x.data(), seed, y.data(), compressed)); })});
  for (int i = 0; i < m; i++) write(compressed[i], colours);
  myfree2(seed);
  myfree2(compressed);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 9) fail("usage: driver TASK KIND SIZE STEPS INPUTS RUNS LEAST MOST");
  const std::string task = argv[1];
  const int inputs = std::atoi(argv[5]);
  Workload w{argv[2], std::atoi(argv[3]), std::atoi(argv[4]), read(inputs), read(inputs)};
  const Timer timer{std::atoi(argv[6]), std::atof(argv[7]), std::atof(argv[8])};
  if (task == "gradient") {
    time_gradient(w, timer);
  } else if (task == "hess_vec") {
    time_hess_vec(w, timer);
  } else if (task == "replay") {
    time_replay(w, timer);
  } else {
    fail("unknown task " + task);
  }
  removeTape(tag, ADOLC_REMOVE_COMPLETELY);
}
