package configs

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/text"
	"github.com/tapefold/tapefold/optadapter"
)

//go:embed default.yaml
var defaultFile string

var commentedKey = regexp.MustCompile(`(?m)^( *)#(\w)`)

// uncomment switches on the keys of default.yaml.
func uncomment(file string) string { return commentedKey.ReplaceAllString(file, "$1$2") }

const envPrefix = "TAPEFOLD_"

// A Config holds the settings of a run. Make one with [New], give it your own
// defaults, sections and flags, and then call [Config.Load].
type Config struct {
	// Gradient is the section gradient. Fields that have no key, such as
	// Progress, are left as you set them.
	Gradient gradient.Settings

	// Optimizer is the section optimizer.
	Optimizer Optimizer

	// OnIteration, if not nil, is called at each iteration of a run that uses
	// [Config.Settings] or [Config.FitSettings], as optadapter.Recorder describes.
	OnIteration func(it optadapter.Iteration, x []float64) error

	gradient gradientKeys
	keys     []*key
	file     string       // from --config
	flagged  []assignment // from the other flags, in their order
}

// An assignment gives a value to the key of that name.
type assignment struct {
	origin, name string
	value        value
}

// New returns a Config with the built-in defaults, which are those of default.yaml.
func New() *Config {
	c := new(Config)
	c.Section("gradient", &c.gradient)
	c.Section("optimizer", &c.Optimizer)
	if err := c.applyFile("", text.Document{Text: uncomment(defaultFile)}); err != nil {
		panic("configs: default.yaml: " + err.Error())
	}
	c.gradient.writeTo(&c.Gradient)
	return c
}

// Section adds a section of your own, which Load stores in the struct that fields
// points to. What the struct holds until then are the defaults.
//
// Each exported field is a key, named in snake case, and a struct within is a
// section within. A field may be a bool, a number, a string, a time.Duration, a
// time.Time, a [Size], a [Path], any type with MarshalText and UnmarshalText, or a
// slice of these. Tags say more:
//
//	config:"name"     another name for the key; "-" leaves the field out
//	min:"1" max:"1e6" the range; a float may be infinite only with min:"-inf" or max:"inf"
//	oneof:"red green" the words allowed
//	help:"text"       what the key is for, in a flag's usage and in [Config.WriteKeys]
//
// Section panics if fields is not such a pointer, or a key is already taken.
func (c *Config) Section(name string, fields any) {
	v := reflect.ValueOf(fields)
	if name == "" || v.Kind() != reflect.Pointer || v.Elem().Kind() != reflect.Struct {
		panic(fmt.Sprintf("configs: Section needs a name and a pointer to a struct, not %q and %T", name, fields))
	}
	for _, k := range keysOf(name, v.Elem()) {
		for _, old := range c.keys {
			if old.variable() == k.variable() || plain(old.name) == plain(k.name) {
				panic(fmt.Sprintf("configs: the key %s clashes with %s", k.name, old.name))
			}
		}
		c.keys = append(c.keys, k)
	}
}

// Load reads the file at path, then the TAPEFOLD_ variables, then the flags, which
// must have been parsed. The flag --config replaces path, and with neither there
// is no file. The extension, or else the content, tells the file's format.
//
// Every value is checked, even one that a later source replaces, and the error
// lists the faults found. After an error the settings are not fit for use.
func (c *Config) Load(path string) error {
	if c.file != "" {
		path = c.file
	}
	c.gradient.readFrom(&c.Gradient)
	var fileErr error
	if path != "" {
		doc, err := text.ReadFile(path, maxFileBytes)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if fileErr = c.applyFile(path, doc); fileErr != nil {
			fileErr = errors.Join(c.missingSpace(path, doc.Text), fileErr)
		}
	}
	if err := errors.Join(fileErr, c.applyEnvironment(os.Environ()), c.apply(c.flagged)); err != nil {
		return err
	}
	c.gradient.writeTo(&c.Gradient)
	if s := c.Gradient.Spill; s != nil && s.Dir != "" {
		if info, err := os.Stat(s.Dir); err != nil || !info.IsDir() {
			return c.Errorf("gradient.spill.dir", "%q is not an existing directory", s.Dir)
		}
	}
	return c.checkOptimizer()
}

func (c *Config) applyFile(path string, doc text.Document) error {
	root, err := decode(formatOf(path, doc.Text), doc.Text)
	if err != nil && doc.Guessed {
		err = fmt.Errorf("%w; the file's code page had to be guessed, so try saving it as UTF-8", err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	assignments := c.flatten(nil, path, "", root)
	spelling := make(map[*key]string)
	for _, a := range assignments {
		k := c.find(a.name)
		if first, twice := spelling[k]; twice && k != nil {
			return fmt.Errorf("%s: %s is given twice, as %s and as %s", path, k.name, text.Quote(first), text.Quote(a.name))
		}
		spelling[k] = a.name
		if doc.Guessed && a.value.garbled() {
			return fmt.Errorf("%s: %s: the text is in a code page that cannot be told; save the file as UTF-8", path, a.name)
		}
	}
	return c.apply(assignments)
}

var crampedKey = regexp.MustCompile(`(?:^|[{,])\s*(?:[\w-]+\.)*([\w-]+)(?::\S|\s*=)`)

// missingSpace explains the first line of a YAML file that is like memory:64MiB or
// memory=64MiB. YAML takes that for text, so its own errors point elsewhere.
func (c *Config) missingSpace(path, content string) error {
	if formatOf(path, content) != "yaml" {
		return nil
	}
	names := strings.Split(plain(strings.Join(c.names(), ".")), ".")
	for i, line := range strings.Split(content, "\n") {
		line, _, _ = strings.Cut(line, "#")
		if m := crampedKey.FindStringSubmatch(line); m != nil && slices.Contains(names, plain(m[1])) {
			return fmt.Errorf("%s: line %d: YAML needs a colon and then a space after %s", path, i+1, m[1])
		}
	}
	return nil
}

// flatten appends the assignments within the section s, whose keys begin with prefix.
func (c *Config) flatten(dst []assignment, origin, prefix string, s value) []assignment {
	for _, v := range s.items {
		name := prefix + v.name
		empty := v.kind == nothing || v.kind == section && len(v.items) == 0
		switch within := len(c.within(name)) > 0; {
		case within && empty:
		case within && v.kind == section:
			dst = c.flatten(dst, origin, name+".", v)
		default:
			dst = append(dst, assignment{origin, name, v})
		}
	}
	return dst
}

// applyEnvironment passes over the variables of other programs' sections, but
// not over those that are meant for this one and misspelt. Empty ones are unset.
func (c *Config) applyEnvironment(environ []string) error {
	var assignments []assignment
	var errs []error
	for _, entry := range slices.Sorted(slices.Values(environ)) {
		variable, s, _ := strings.Cut(entry, "=")
		rest, ours := strings.CutPrefix(strings.ToUpper(variable), envPrefix)
		if !ours || s == "" {
			continue
		}
		if i := slices.IndexFunc(c.keys, func(k *key) bool {
			return k.variable() == envPrefix+rest || k.variable() == envPrefix+rest+"_ENABLED"
		}); i >= 0 {
			assignments = append(assignments, assignment{variable, c.keys[i].name, value{kind: word, text: s}})
			continue
		}
		first, _, _ := strings.Cut(rest, "_")
		if meant := c.meantBy(rest); meant != "" || len(c.within(first)) > 0 {
			errs = append(errs, fmt.Errorf("%s: unknown variable; the nearest is %s", variable, cmp.Or(meant, c.nearestVariable(rest))))
		}
	}
	return errors.Join(append(errs, c.apply(assignments))...)
}

// meantBy returns the variable of which rest is a slight misspelling, or the last
// words, or "" if there is none.
func (c *Config) meantBy(rest string) (variable string) {
	least := 3
	for _, k := range c.keys {
		name := strings.TrimSuffix(strings.TrimPrefix(k.variable(), envPrefix), "_ENABLED")
		for penalty, more := 0, true; more; penalty = 1 { // A part must be spelt more nearly than the whole.
			if d := distance(name, rest) + penalty; d < least {
				variable, least = k.variable(), d
			}
			_, name, more = strings.Cut(name, "_")
		}
	}
	return variable
}

func (c *Config) nearestVariable(rest string) string {
	variables := make([]string, len(c.keys))
	for i, k := range c.keys {
		variables[i] = strings.TrimPrefix(k.variable(), envPrefix)
	}
	return envPrefix + nearest(rest, variables)
}

func (c *Config) apply(assignments []assignment) error {
	const maxErrors = 10
	var errs []error
	for _, a := range assignments {
		if err := c.assign(a); err != nil {
			if errs = append(errs, fmt.Errorf("%s: %w", a.origin, err)); len(errs) == maxErrors {
				break
			}
		}
	}
	return errors.Join(errs...)
}

func (c *Config) assign(a assignment) error {
	k := c.find(a.name)
	if k == nil {
		if keys := c.within(a.name); len(keys) > 0 {
			return fmt.Errorf("%s is a section and takes no value; its keys are %s", a.name, strings.Join(keys, ", "))
		}
		candidates := c.names()
		if a.value.kind == section || a.value.kind == nothing {
			candidates = append(c.sections(), candidates...)
		}
		return fmt.Errorf("unknown key %s; the nearest is %s", text.Quote(a.name), nearest(a.name, candidates))
	}
	if a.value.kind == nothing {
		if !k.isList() && k.field.Kind() != reflect.String || k.tag.Get("oneof") != "" {
			return fmt.Errorf("%s: the value is missing", k.name)
		}
		if k.isList() {
			a.value = value{kind: list}
		}
	}
	if err := k.set(a.value); err != nil {
		return fmt.Errorf("%s: %w", k.name, err)
	}
	k.origin = a.origin
	return nil
}

// find returns the key of that name, or nil. A section's name stands for its key
// "enabled", so that "spill: true" works.
func (c *Config) find(name string) *key {
	name = plain(name)
	for _, k := range c.keys {
		if p := plain(k.name); p == name || p == name+".enabled" {
			return k
		}
	}
	return nil
}

func (c *Config) mustFind(name string) *key {
	k := c.find(name)
	if k == nil {
		panic(fmt.Sprintf("configs: unknown key %q; the nearest is %s", name, nearest(name, c.names())))
	}
	return k
}

func (c *Config) names() []string {
	names := make([]string, len(c.keys))
	for i, k := range c.keys {
		names[i] = k.name
	}
	return names
}

// within returns the names of the keys in a section.
func (c *Config) within(section string) []string {
	prefix := plain(section) + "."
	return slices.DeleteFunc(c.names(), func(name string) bool { return !strings.HasPrefix(plain(name), prefix) })
}

func (c *Config) sections() (sections []string) {
	for _, k := range c.keys {
		for i := range len(k.name) {
			if k.name[i] == '.' && !slices.Contains(sections, k.name[:i]) {
				sections = append(sections, k.name[:i])
			}
		}
	}
	return sections
}

// Origin returns the file, variable or flag that set a key such as
// "gradient.memory", or "" if none did. It panics if there is no such key.
func (c *Config) Origin(key string) string { return c.mustFind(key).origin }

// Errorf returns an error about a key that names its origin, as Load's errors do.
// Use it for checks that tags cannot express. It panics if there is no such key.
func (c *Config) Errorf(key, format string, args ...any) error {
	k := c.mustFind(key)
	err := fmt.Errorf("%s: %w", k.name, fmt.Errorf(format, args...))
	if k.origin == "" {
		return err
	}
	return fmt.Errorf("%s: %w", k.origin, err)
}
