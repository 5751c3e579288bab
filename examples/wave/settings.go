package main

import (
	"time"

	"github.com/tapefold/tapefold/configs"
)

// settings is the section "wave" of a config file. The defaults suit the Marmousi model.
type settings struct {
	Model     configs.Path "help:\"a CSV `file` of speeds in m/s, with rows from the surface down\""
	Spacing   float64      `min:"0.001" max:"1e5" help:"distance between the file's values, in m"`
	Water     float64      `min:"0" help:"depth down to which the speeds are known, in m"`
	Smoothing float64      `min:"0" max:"1e6" help:"width of the Gaussian that blurs the start, in m"`

	Shots     int           `min:"1" max:"10000" help:"shots, evenly spread along the surface"`
	Frequency float64       `min:"0.001" max:"1e6" help:"peak frequency of a shot, in Hz"`
	Duration  time.Duration `min:"1us" help:"length of a recording; the built-in section takes 3s"`

	Cell       float64       `min:"0.001" max:"1e5" help:"grid spacing of the simulation, in m"`
	Step       time.Duration `min:"1ns" help:"time step of the simulation"`
	Concurrent int           `min:"1" max:"10000" help:"shots that a process runs at a time; they share its memory"`
}

func defaults() settings {
	return settings{
		Spacing: 30, Water: 180, Smoothing: 300,
		Shots: 8, Frequency: 2.5, Duration: 5 * time.Second,
		Cell: 60, Step: 8 * time.Millisecond, Concurrent: 2,
	}
}

func (s *settings) settle(c *configs.Config) error {
	if s.Model == "" && c.Origin("wave.duration") == "" {
		s.Duration = 3 * time.Second
	}
	// A source peaks after 1.2 periods, and has died away after twice that.
	period := time.Duration(float64(time.Second) / s.Frequency)
	switch {
	case s.Duration < 2*period:
		return c.Errorf("wave.duration", "%v ends before a shot of %g Hz has sounded; take at least %v", s.Duration, s.Frequency, 2*period)
	case s.Step > period/8:
		return c.Errorf("wave.step", "%v is too long to follow a shot of %g Hz; take at most %v", s.Step, s.Frequency, period/8)
	case c.Optimizer.Method == configs.LeastSquares:
		return c.Errorf("optimizer.method", "%s would hold the Jacobian of every sample; use %s", configs.LeastSquares, configs.LBFGSB)
	}
	return nil
}
