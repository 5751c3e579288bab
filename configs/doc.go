// Package configs sets up a run from a YAML, TOML or JSON file, from environment
// variables and from flags.
//
// A configuration has a section for the gradient, one for the optimizer, and any
// that your program adds with [Config.Section]:
//
//	gradient:
//	  mode: adaptive
//	  memory: 64MiB
//	  spill:
//	    dir: /var/tmp
//	optimizer:
//	  method: lbfgsb
//	  lower: 0
//	model:
//	  steps: 5000
//
// The file default.yaml beside this package lists every key with its default.
// A flag beats a variable such as TAPEFOLD_GRADIENT_MEMORY, which beats the file,
// which beats the program's own defaults.
//
// Reading is lenient about form and strict about meaning. Encoding, line ends,
// letter case and the hyphens and underscores in a name do not matter. An unknown
// key, a key given twice, a value of the wrong type and one out of range are
// errors that name the source and the key, and suggest a spelling.
//
// No other library package imports this one, so only programs that use it link
// viper.
package configs
