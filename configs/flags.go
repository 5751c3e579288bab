package configs

import (
	"cmp"
	"errors"
	"flag"
	"reflect"
	"strings"
)

// Flags defines these flags in fs. Parse them before Load, which checks their
// values.
//
//	--config FILE    the file to read
//	--mode MODE      gradient.mode
//	--memory SIZE    gradient.memory
//	--workers N      gradient.workers
//	--spill DIR      gradient.spill.dir, and turns the spill on
//	--method METHOD  optimizer.method
//	--set KEY=VALUE  any key; may be repeated
func (c *Config) Flags(fs *flag.FlagSet) {
	fs.Func("config", "read settings from this YAML, TOML or JSON `file`", func(path string) error {
		if path == "" || c.file != "" {
			return errors.New("name exactly one file")
		}
		c.file = path
		return nil
	})
	c.Flag(fs, "mode", "gradient.mode")
	c.Flag(fs, "memory", "gradient.memory")
	c.Flag(fs, "workers", "gradient.workers")
	c.Flag(fs, "method", "optimizer.method")
	fs.Func("spill", "use this `directory` when memory runs out", func(dir string) error {
		c.setByFlag("spill", "gradient.spill.enabled", "true")
		c.setByFlag("spill", "gradient.spill.dir", dir)
		return nil
	})
	fs.Func("set", "set any `key=value`; may be repeated", func(s string) error {
		name, v, found := strings.Cut(s, "=")
		if !found {
			return errors.New("write it like gradient.memory=64MiB")
		}
		c.setByFlag("set", name, v)
		return nil
	})
}

// Flag defines a flag in fs that sets the given key, with the key's help tag as
// its usage text. It panics if there is no such key.
func (c *Config) Flag(fs *flag.FlagSet, name, key string) {
	k := c.mustFind(key)
	fs.Var(&keyFlag{c, name, k}, name, cmp.Or(k.tag.Get("help"), "set "+k.name))
	fs.Lookup(name).DefValue = "" // The program may yet change the default.
}

// A keyFlag is the flag.Value of a key.
type keyFlag struct {
	config *Config
	name   string
	key    *key
}

func (f *keyFlag) IsBoolFlag() bool { return f.key.field.Kind() == reflect.Bool }

func (f *keyFlag) Set(s string) error {
	f.config.setByFlag(f.name, f.key.name, s)
	return nil
}

// String returns the key's present value. Package flag also calls it on a zero keyFlag.
func (f *keyFlag) String() string {
	if f.config == nil {
		return ""
	}
	f.config.gradient.readFrom(&f.config.Gradient)
	return f.key.String()
}

func (c *Config) setByFlag(flagName, key, s string) {
	c.flagged = append(c.flagged, assignment{"--" + flagName, key, value{kind: word, text: s}})
}
