package configs

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/text"
	"github.com/tapefold/tapefold/spill"
)

type model struct {
	Steps    int `min:"1" max:"1e6"`
	Seed     uint64
	Rate     float64
	Title    string
	Colour   string `oneof:"red green"`
	Verbose  bool
	MaxCPU   int8
	Wait     time.Duration `config:"pause"`
	Cache    Size
	Data     Path
	Weights  []float64
	Names    []string
	Grid     struct{ Cells int }
	Callback func() `config:"-"`
}

func newModel() *model { return &model{Steps: 1, Colour: "red"} }

// load loads a file of that name and content, if the name is not empty, and flags.
func load(t testing.TB, name, content string, args ...string) (*Config, *model, error) {
	t.Helper()
	c, m := New(), newModel()
	c.Section("model", m)
	fs := flag.NewFlagSet("test", flag.ContinueOnError)
	c.Flags(fs)
	c.Flag(fs, "verbose", "model.verbose")
	if err := fs.Parse(args); err != nil {
		t.Fatal(err)
	}
	if name != "" {
		name = filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return c, m, c.Load(name)
}

const (
	inYAML = "gradient:\n  mode: adaptive\n  memory: 64MiB\noptimizer:\n  method: lbfgsb\n  lower: [0, 1.5]\nmodel:\n  title: café\n"
	inTOML = "[gradient]\nmode = 'adaptive'\nmemory = '64MiB'\n[optimizer]\nmethod = 'lbfgsb'\nlower = [0, 1.5]\n[model]\ntitle = 'café'\n"
	inJSON = `{"gradient": {"mode": "adaptive", "memory": 67108864},` + "\n" + `"optimizer": {"lower": [0, 1.5]}, "model": {"title": "café"}}`
)

func utf16(s string) string {
	s, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s)
	return s
}

// sameFiles maps file names to other ways of saving inYAML.
func sameFiles() map[string]string {
	replaced := func(s string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(s) }
	files := map[string]string{
		"case.yaml":     replaced(inYAML, "gradient", "Gradient", "adaptive", "ADAPTIVE", "64MiB", "64 mib", "lbfgsb", "L-BFGS-B"),
		"tabs.yaml":     replaced(inYAML, "  ", "\t"),
		"pasted.yaml":   "```yaml\n" + replaced(inYAML, " ", "\u00a0") + "```\n",
		"dotted.yaml":   replaced(inYAML, "gradient:\n  mode", "gradient.mode", "  memory", "gradient.memory"),
		"comment.yaml":  "# \xcf\xee\xf7\xe2\xe0\n" + inYAML,
		"markers.yaml":  "---\n" + inYAML + "---\n",
		"emptied.yaml":  replaced(inYAML, "64MiB\n", "64MiB\n  spill:\n    # dir: /tmp\n"),
		"commas.yaml":   replaced(inYAML, "[0, 1.5]", "0; 1,5"),
		"comments.json": "// A run.\n" + replaced(inJSON, "]}", "],}", "{\"mode", "{ /* fold */ \"mode"),
	}
	for ext, content := range map[string]string{"yaml": inYAML, "toml": inTOML, "json": inJSON} {
		files["plain."+ext] = content
		files["notepad."+ext+".txt"] = "\ufeff" + replaced(content, "\n", "\r\n")
		files["WIDE."+strings.ToUpper(ext)] = utf16(content)
		files["codepage."+ext] = replaced(content, "é", "\xe9")
	}
	return files
}

func TestWaysOfSaving(t *testing.T) {
	for name, content := range sameFiles() {
		c, m, err := load(t, name, content)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		got := fmt.Sprint(c.Gradient.Mode, " ", c.Gradient.Memory, c.Gradient.Spill == nil, " ", c.Optimizer.Method, c.Optimizer.Lower, m.Title)
		if want := "adaptive 67108864 true lbfgsb[0 1.5]café"; got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

// refusedFiles holds a file's extension, its content, and a part of the message.
var refusedFiles = [][3]string{
	{"yaml", "gradient: {memroy: 1MiB}", `unknown key "gradient.memroy"; the nearest is gradient.memory`},
	{"yaml", "gradient:\n  memroy:\n", "the nearest is gradient.memory"},
	{"yaml", "gradient: {spil: {}}", "the nearest is gradient.spill"},
	{"yaml", "optimiser: {method: cg}", `unknown key "optimiser"; the nearest is optimizer`},
	{"yaml", "memory: 1MiB", "the nearest is gradient.memory"},
	{"yaml", "optimizer: {max_iter: 3}", "the nearest is optimizer.max_iterations"},
	{"yaml", "gradient: {mode: adaptiv}", `gradient.mode: "adaptiv" is not one of auto, adaptive, assignment, block, global; the nearest is adaptive`},
	{"yaml", "optimizer: {method: nelder-meat}", "the nearest is nelder-mead"},
	{"yaml", "gradient: {mode: auto, Mode: block}", "gradient.mode is given twice"},
	{"yaml", "gradient: {mode: auto}\ngradient.mode: block", "gradient.mode is given twice"},
	{"yaml", "gradient:\n  mode: auto\n  mode: block", `line 3: mapping key "mode" already defined`},
	{"json", "{\"gradient\": {\"mode\": \"auto\",\n\"mode\": \"block\"}}", `line 2: the key "mode" is given twice`},
	{"yaml", "gradient: adaptive", "gradient is a section and takes no value"},
	{"yaml", "gradient: {memory: {max: 1}}", "gradient.memory: it takes a single value, not a section"},
	{"yaml", "gradient: {workers: [1]}", "not a list"},
	{"yaml", "gradient:\n  workers:\n", "gradient.workers: the value is missing"},
	{"yaml", "gradient: {workers: 1.9}", `gradient.workers: "1.9" is not a whole number`},
	{"yaml", "gradient: {workers: true}", `"true" is not a number`},
	{"yaml", "gradient: {workers: -1}", "-1 is less than the minimum of 0"},
	{"yaml", "gradient: {memory: 64}", `"64" needs a unit, as in 64MiB`},
	{"yaml", "gradient: {memory: 0}", "less than the minimum of 1KiB"},
	{"yaml", "gradient: {spill: {dir: no/such/place}}", `gradient.spill.dir: "no/such/place" is not an existing directory`},
	{"yaml", "optimizer: {max_time: 30}", `"30" needs a unit, as in 30s or 30min`},
	{"yaml", "optimizer: {max_time: -1s}", "less than the minimum"},
	{"yaml", "optimizer: {gradient_tolerance: .nan}", "is not a number"},
	{"yaml", "optimizer: {lower: 2, upper: [3, 1]}", "optimizer.lower: 2 is above the upper bound of 1"},
	{"yaml", "optimizer: {lower: [1, 2], upper: [3, 4, 5]}", "2 bounds for 3 variables"},
	{"yaml", "optimizer: {lower: .inf}", "no number lies beyond +Inf"},
	{"yaml", "optimizer: {method: cg, upper: 1}", "optimizer.upper: the method cg takes no bounds"},
	{"yaml", "optimizer:\n  lower: 1,5", `"1,5" is ambiguous`},
	{"yaml", "optimizer:\n  lower: [0,5, 1,5]", "line 2: this list seems to hold decimal commas"},
	{"yaml", "model: {seed: -1}", `model.seed: "-1" is out of range`},
	{"yaml", "model: {max_cpu: 128}", "out of range"},
	{"yaml", "model: {steps: 2e6}", "more than the maximum of 1e6"},
	{"yaml", "model: {steps: 010}", "line 1: YAML reads 010 as an octal number"},
	{"yaml", "model: {title: 007}", "put it in quotes if it is text"},
	{"yaml", "model: {steps: 200.000}", `model.steps: "200.000" is ambiguous; write a whole number in digits alone, as in 200000`},
	{"yaml", "model:\n  rate: &n 2.000 # both\n  steps: *n", "as in 2000"},
	{"toml", "[model] # it's\nsteps = 200.000 # 'many'", "as in 200000"},
	{"json", `{"model":{"steps":200.000}}`, "as in 200000"},
	{"yaml", "model:\n  steps: 10,000", "digits alone, as in 10000"},
	{"yaml", "model: {seed: 1.000.000}", "as in 1000000"},
	{"yaml", "model: {cache: 100.000 B}", "write bytes in digits alone"},
	{"yaml", "model:\n  rate: 10,000", "write 10000 or 10"},
	{"yaml", "gradient:\n  memory:64MiB", "line 2: YAML needs a colon and then a space after memory"},
	{"yaml", "gradient:\n  mode: auto\n  memory:64MiB\n  workers: 1", "line 3: YAML needs a colon and then a space"},
	{"yaml", "gradient: {mode: auto, memory:64MiB}", "line 1: YAML needs a colon and then a space"},
	{"yaml", "gradient.memory = 64MiB", "line 1: YAML needs a colon and then a space"},
	{"yaml", "model: {rate: .inf}", "not a finite number"},
	{"yaml", `model: {data: "C:\temp"}`, "holds a control character"},
	{"yaml", "gradient: {}\n---\nmodel: {}", "line 2: a second document"},
	{"yaml", "model: {title: \xcf\xee\xf7\xe2\xe0}", "model.title: the text is in a code page that cannot be told"},
	{"json", "{\"model\": {\"title\": \"\x95\x5c\x8e\xa6\"}}", "try saving it as UTF-8"},
	{"yaml", "just words", "line 1: the file must hold sections"},
	{"json", "[1]", "the file must hold sections"},
	{"yaml", "gradient:\n  mode: auto\n memory: 1MiB", "not valid YAML: line"},
	{"toml", "[gradient]\nmemory = 64MiB", "not valid TOML: line 2"},
	{"json", "{\n\"gradient\": oops}", "not valid JSON: line 2"},
}

func TestRefusedFiles(t *testing.T) {
	for _, f := range refusedFiles {
		_, _, err := load(t, "run."+f[0], f[1])
		if err == nil || !strings.Contains(err.Error(), "run."+f[0]+": ") || !strings.Contains(err.Error(), f[2]) {
			t.Errorf("%s:\n got %v\nwant the file's name and %s", f[1], err, f[2])
		}
	}
	for limit, content := range map[string]string{"1.0 MiB": strings.Repeat("#", maxFileBytes+1), "10000": strings.Repeat("a: 1\n", maxKeys+1)} {
		if _, _, err := load(t, "big.yaml", content); err == nil || !strings.Contains(err.Error(), "limit of "+limit) {
			t.Errorf("got %v, want the limit of %s", err, limit)
		}
	}
}

func TestThreeDecimals(t *testing.T) {
	for name, content := range map[string]string{
		"run.yaml": "model:\n  rate: 1.250 # 2.000\n  title: a, 3.000 b\n  weights: [-2.000, 1000.125]\n  names:\n  steps: 20.0",
		"run.toml": "[model]\nrate = 1.250 # 2.000\ntitle = '''\na, 3.000 b'''\nweights = [-2.000,1000.125]\nsteps = 20.0",
		"run.json": `{"model": {"rate":1.250, "title": "a, 3.000 b", "weights": [-2.000,1000.125], "steps": 20.0}}`,
	} {
		_, m, err := load(t, name, content)
		if got, want := fmt.Sprintln(m.Rate, m.Title, m.Weights, m.Names, m.Steps), "1.25 a, 3.000 b [-2 1000.125] [] 20\n"; err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
	if _, _, err := load(t, "run.yaml", "# only 1.000 comment"); err != nil {
		t.Error(err)
	}
	if _, m, err := load(t, "", "", "--set=model.steps=200.000"); err == nil {
		t.Errorf("200.000 steps were read as %d", m.Steps)
	}
}

func TestAllFaultsAreListed(t *testing.T) {
	_, _, err := load(t, "run.yaml", "gradient: {mode: fast, workers: many}", "--mode=auto", "--set=model.step=2")
	for _, want := range []string{"run.yaml: gradient.mode", "run.yaml: gradient.workers", `--set: unknown key "model.step"; the nearest is model.steps`} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestPrecedence(t *testing.T) {
	t.Setenv("TAPEFOLD_GRADIENT_MEMORY", "2MiB")
	t.Setenv("TAPEFOLD_GRADIENT_WORKERS", "2")
	t.Setenv("TAPEFOLD_MODEL_GRID_CELLS", "2")
	t.Setenv("TAPEFOLD_GRADIENT_MODE", "")
	t.Setenv("TAPEFOLD_OTHER_PROGRAM", "1")
	t.Setenv("TAPEFOLD_TESTDATA", "data")
	c, m, err := load(t, "run.yaml", "gradient: {mode: block, memory: 1MiB, workers: 1, localOrder: forward}", "--workers=3", "--verbose")
	if err != nil {
		t.Fatal(err)
	}
	if g := c.Gradient; g.Mode != gradient.Block || g.LocalOrder != gradient.Forward || g.Memory != 2<<20 || g.Workers != 3 || m.Grid.Cells != 2 || m.Steps != 1 || !m.Verbose {
		t.Errorf("got %+v and %+v", g, m)
	}
	for key, want := range map[string]string{"gradient.mode": "run.yaml", "gradient.memory": "TAPEFOLD_GRADIENT_MEMORY", "gradient.workers": "--workers", "model.steps": "."} {
		if got := filepath.Base(c.Origin(key)); got != want {
			t.Errorf("the origin of %s is %q, want %q", key, got, want)
		}
	}
}

func TestRefusedVariables(t *testing.T) {
	for variable, want := range map[string]string{
		"TAPEFOLD_GRADIENT_MEMROY":  "the nearest is TAPEFOLD_GRADIENT_MEMORY",
		"TAPEFOLD_MEMORY":           "the nearest is TAPEFOLD_GRADIENT_MEMORY",
		"TAPEFOLD_MODE":             "the nearest is TAPEFOLD_GRADIENT_MODE",
		"TAPEFOLD_MEMROY":           "the nearest is TAPEFOLD_GRADIENT_MEMORY",
		"TAPEFOLD_SPILL":            "the nearest is TAPEFOLD_GRADIENT_SPILL_ENABLED",
		"TAPEFOLD_GRID_CELLS":       "the nearest is TAPEFOLD_MODEL_GRID_CELLS",
		"TAPEFOLD_OPTIMISER_METHOD": "the nearest is TAPEFOLD_OPTIMIZER_METHOD",
		"TAPEFOLD_GRADIENT":         "unknown variable",
		"TAPEFOLD_MODEL_STEPS":      `model.steps: "x" is not a number`,
	} {
		t.Run(variable, func(t *testing.T) {
			t.Setenv(variable, "x")
			if _, _, err := load(t, "", ""); err == nil || !strings.HasPrefix(err.Error(), variable+": ") || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		})
	}
}

func TestSpill(t *testing.T) {
	for content, want := range map[string]*spill.Settings{
		"":                           nil,
		"true":                       {},
		"{dir: .}":                   {Dir: "."},
		"{limit: 1GB, codec: ZSTD}":  {Limit: 1e9, Codec: spill.Zstd},
		"{enabled: no, dir: absent}": nil,
	} {
		c, _, err := load(t, "run.yaml", "gradient:\n  spill: "+content)
		if err != nil || !reflect.DeepEqual(c.Gradient.Spill, want) {
			t.Errorf("spill: %s gave %+v, %v", content, c.Gradient.Spill, err)
		}
	}
	c, _, err := load(t, "run.yaml", "gradient: {spill: false}", "--spill=.")
	if err != nil || !reflect.DeepEqual(c.Gradient.Spill, &spill.Settings{Dir: "."}) {
		t.Errorf("--spill gave %+v, %v", c.Gradient.Spill, err)
	}
}

func TestSectionTypes(t *testing.T) {
	home, err := os.UserHomeDir()
	if err != nil {
		t.Skip("~ cannot be tested:", err)
	}
	c, got, err := load(t, "run.yaml", `
optimizer: {upper: [.inf, 1e-300], MaxIterations: 1e3}
model:
  steps: "1 000"
  seed: 18446744073709551615
  rate: 0,25
  title: "null"
  colour: Green
  verbose: yes
  max-cpu: -3
  pause: 1,5 min
  cache: 1.5 KiB
  data: ~/a b.csv
  weights: 2
  names: a, b c
`)
	want := &model{
		Steps: 1000, Seed: math.MaxUint64, Rate: 0.25, Title: "null", Colour: "green", Verbose: true, MaxCPU: -3, Wait: 90 * time.Second,
		Cache: 1536, Data: Path(filepath.Join(home, "a b.csv")), Weights: []float64{2}, Names: []string{"a", "b c"},
	}
	if err != nil || !reflect.DeepEqual(got, want) || c.Optimizer.MaxIterations != 1000 {
		t.Fatalf("got %+v, %v\nwant %+v", got, err, want)
	}
	checkRoundTrip(t, c, got)
}

func checkRoundTrip(t *testing.T, c *Config, m *model) {
	t.Helper()
	var printed bytes.Buffer
	if err := c.WriteYAML(&printed); err != nil {
		t.Fatal(err)
	}
	again, mAgain, err := load(t, "printed.yaml", printed.String())
	if err != nil || !reflect.DeepEqual(mAgain, m) || !reflect.DeepEqual(again.Optimizer, c.Optimizer) || !reflect.DeepEqual(again.Gradient, c.Gradient) {
		t.Errorf("reading back gave %+v and %+v, %v, from\n%s", again, mAgain, err, &printed)
	}
}

func TestDefaultFileListsEveryKey(t *testing.T) {
	c := New()
	if err := c.applyFile("default.yaml", text.Document{Text: uncomment(defaultFile)}); err != nil {
		t.Fatal(err)
	}
	for _, k := range c.keys {
		if k.origin == "" {
			t.Errorf("default.yaml lacks %s", k.name)
		}
	}
}

func TestDefaultFileKeepsAProgramsDefaults(t *testing.T) {
	c := New()
	if err := c.Load("default.yaml"); err != nil {
		t.Fatal(err)
	}
	for _, k := range c.keys {
		if k.origin != "" {
			t.Errorf("default.yaml sets %s; put a # before it", k.name)
		}
	}
}

func TestWriteKeys(t *testing.T) {
	c := New()
	c.Gradient.Memory = 4 << 20
	var b strings.Builder
	if err := c.WriteKeys(&b); err != nil {
		t.Fatal(err)
	}
	if want := "  gradient.memory = 4MiB\n      memory budget, such as 64MiB\n"; !strings.Contains(b.String(), want) {
		t.Errorf("got\n%swant it to hold\n%s", &b, want)
	}
	for _, k := range c.keys {
		if k.tag.Get("help") == "" {
			t.Errorf("%s has no help tag", k.name)
		}
	}
}

func TestMisuseOfSectionPanics(t *testing.T) {
	for want, fields := range map[string]any{
		"pointer to a struct": model{},
		"unsupported type":    &struct{ C chan int }{},
		"clashes with":        &struct{ Memory int }{},
		"does not suit": &struct {
			N int `min:"few"`
		}{},
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %s, want a panic about %s", got, want)
				}
			}()
			New().Section("gradient", fields)
		}()
	}
}

// FuzzLoad checks that whatever is accepted can be printed and read back.
func FuzzLoad(f *testing.F) {
	for name, content := range sameFiles() {
		f.Add(formatOf(name, content), content)
	}
	for _, file := range refusedFiles {
		f.Add(file[0], file[1])
	}
	f.Fuzz(func(t *testing.T, format, content string) {
		if c, m, err := load(t, "run."+formatOf("."+format, content), content); err == nil {
			checkRoundTrip(t, c, m)
		}
	})
}
