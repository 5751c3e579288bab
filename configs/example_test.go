package configs_test

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

func Example() {
	flags := flag.NewFlagSet("fit", flag.ExitOnError)
	args := []string{"--config", "adaptive.yaml", "--set", "model.target=3", "--set", "optimizer.upper=2.5"}

	model := struct {
		Target float64 `min:"0"`
	}{Target: 1}

	cfg := configs.New()
	cfg.Section("model", &model)
	cfg.Flags(flags) // --config, --mode, --memory, --method, --set and more
	flags.Parse(args)
	if err := cfg.Load(""); err != nil {
		log.Fatal(err)
	}

	cost := func(x []tape.Var) tape.Var {
		miss := x[0].AddConst(-model.Target)
		return miss.Mul(miss)
	}
	start := []float64{0}
	settings, err := cfg.Settings(len(start))
	if err != nil {
		log.Fatal(err)
	}
	result, err := optadapter.Minimize(context.Background(), cost, start, settings)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cfg.Gradient.Mode, result.X)
	// Output: adaptive [2.5]
}

func ExampleConfig_Load() {
	os.Setenv("TAPEFOLD_GRADIENT_MODE", "adaptiv")
	defer os.Unsetenv("TAPEFOLD_GRADIENT_MODE")

	fmt.Println(configs.New().Load("spill.yaml"))
	// Output:
	// TAPEFOLD_GRADIENT_MODE: gradient.mode: "adaptiv" is not one of auto, adaptive, assignment, block, global; the nearest is adaptive
}
