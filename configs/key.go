package configs

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tapefold/tapefold/internal/text"
)

// A key is a field of a section, under its dotted name.
type key struct {
	name   string
	field  reflect.Value
	tag    reflect.StructTag
	origin string // where its value came from; empty for a default
}

// textual is a type that reads and writes itself.
type textual interface {
	encoding.TextMarshaler
	encoding.TextUnmarshaler
}

// keysOf lists the exported fields of the struct v and of the structs within it.
func keysOf(section string, v reflect.Value) (keys []*key) {
	for f, field := range v.Fields() {
		name := f.Tag.Get("config")
		if !f.IsExported() || name == "-" {
			continue
		}
		if name == "" {
			name = snake(f.Name)
		}
		name = section + "." + name
		switch t := f.Type; {
		case isScalar(t), t.Kind() == reflect.Slice && isScalar(t.Elem()):
			k := &key{name: name, field: field, tag: f.Tag}
			k.limit("min") // A malformed tag panics now, and not when the key is first set.
			k.limit("max")
			keys = append(keys, k)
		case t.Kind() == reflect.Struct:
			keys = append(keys, keysOf(name, field)...)
		default:
			panic(fmt.Sprintf("configs: %s has the unsupported type %v; tag it `config:\"-\"`", name, t))
		}
	}
	return keys
}

func isTextual(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[textual]())
}

func isScalar(t reflect.Type) bool {
	z := reflect.Zero(t)
	return isTextual(t) || z.CanInt() || z.CanUint() || z.CanFloat() || t.Kind() == reflect.Bool || t.Kind() == reflect.String
}

func (k *key) isList() bool { return !isScalar(k.field.Type()) }

// variable returns the name of the key's environment variable.
func (k *key) variable() string {
	return envPrefix + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(k.name))
}

// set gives the key the value v, unless v does not suit it.
func (k *key) set(v value) error {
	t := k.field.Type()
	if !k.isList() {
		parsed, err := k.parse(t, v)
		if err == nil {
			k.field.Set(parsed)
		}
		return err
	}
	items, err := v.asList(t.Elem().Kind() != reflect.String)
	if err != nil {
		return err
	}
	list := reflect.Zero(t)
	for _, item := range items {
		parsed, err := k.parse(t.Elem(), item)
		if err != nil {
			return err
		}
		list = reflect.Append(list, parsed)
	}
	k.field.Set(list)
	return nil
}

// parse reads a single value of type t, and holds it against the key's tags.
func (k *key) parse(t reflect.Type, v value) (parsed reflect.Value, err error) {
	s := v.text
	switch choices := strings.Fields(k.tag.Get("oneof")); {
	case v.kind == list || v.kind == section:
		return parsed, fmt.Errorf("it takes a single value, not a %v", v.kind)
	case len(choices) > 0:
		s, err = choose(s, choices)
	case v.kind == nothing && v.spelling == "~" && k.tag.Get("tilde") == "home":
		s = "~" // YAML's sign for nothing, but a shell's for home.
	case v.kind == nothing:
	case t.Kind() == reflect.String && !isTextual(t), isTextual(t) && accepts(t, v.written()):
		s = v.written()
	}
	if err != nil {
		return parsed, err
	}
	if parsed, err = parseScalar(t, s); err != nil {
		return parsed, err
	}
	if least := k.limit("min"); least.IsValid() && magnitude(parsed) < magnitude(least) {
		return parsed, fmt.Errorf("%s is less than the minimum of %s", s, k.tag.Get("min"))
	}
	if most := k.limit("max"); most.IsValid() && magnitude(parsed) > magnitude(most) {
		return parsed, fmt.Errorf("%s is more than the maximum of %s", s, k.tag.Get("max"))
	}
	if parsed.CanFloat() && math.IsInf(parsed.Float(), 0) && k.tag.Get("min") != "-inf" && k.tag.Get("max") != "inf" {
		return parsed, fmt.Errorf("%s is not a finite number", s)
	}
	return parsed, nil
}

func accepts(t reflect.Type, s string) bool {
	_, err := parseScalar(t, s)
	return err == nil
}

// limit returns the value of the tag min or max, or the zero Value.
func (k *key) limit(tag string) reflect.Value {
	s, ok := k.tag.Lookup(tag)
	if !ok {
		return reflect.Value{}
	}
	t := k.field.Type()
	if k.isList() {
		t = t.Elem()
	}
	v, err := parseScalar(t, s)
	if err != nil || math.IsNaN(magnitude(v)) {
		panic(fmt.Sprintf("configs: the tag %s:%q does not suit %s", tag, s, k.name))
	}
	return v
}

// magnitude returns v as a number, or NaN if it is none.
func magnitude(v reflect.Value) float64 {
	if t := reflect.TypeFor[float64](); v.CanConvert(t) {
		return v.Convert(t).Float()
	}
	return math.NaN()
}

func parseScalar(t reflect.Type, s string) (reflect.Value, error) {
	v := reflect.New(t).Elem()
	tooLarge := errors.New(text.Quote(s) + " is out of range")
	switch {
	case t == reflect.TypeFor[time.Time]():
		at, err := parseTime(s)
		return reflect.ValueOf(at), err
	case isTextual(t):
		return v, v.Addr().Interface().(textual).UnmarshalText([]byte(s))
	case t == reflect.TypeFor[time.Duration]():
		d, err := parseDuration(s)
		return reflect.ValueOf(d), err
	case t.Kind() == reflect.String:
		v.SetString(s)
	case t.Kind() == reflect.Bool:
		b, err := parseBool(s)
		v.SetBool(b)
		return v, err
	case v.CanFloat():
		f, err := parseFloat(s)
		if v.OverflowFloat(f) {
			return v, tooLarge
		}
		v.SetFloat(f)
		return v, err
	default:
		n, err := parseInteger(s)
		switch {
		case err != nil:
			return v, err
		case v.CanInt() && n.IsInt64() && !v.OverflowInt(n.Int64()):
			v.SetInt(n.Int64())
		case v.CanUint() && n.IsUint64() && !v.OverflowUint(n.Uint64()):
			v.SetUint(n.Uint64())
		default:
			return v, tooLarge
		}
	}
	return v, nil
}

// String writes the key's value in YAML.
func (k *key) String() string {
	if k.field.Kind() == reflect.String && k.tag.Get("oneof") != "" && unquoted.MatchString(k.field.String()) {
		return k.field.String()
	}
	if !k.isList() {
		return formatScalar(k.field)
	}
	items := make([]string, k.field.Len())
	for i := range items {
		items[i] = formatScalar(k.field.Index(i))
	}
	return "[" + strings.Join(items, ", ") + "]"
}

// unquoted matches text that YAML reads back as it is: words, sizes and 0.
var unquoted = regexp.MustCompile(`^([a-z][a-z0-9-]*|\d+[kKMGT]i?B|0)$`)

func formatScalar(v reflect.Value) string {
	switch {
	case isTextual(v.Type()):
		b, _ := v.Addr().Interface().(textual).MarshalText() // What cannot be written shows as "".
		if unquoted.Match(b) && string(b) != "null" && v.Type() != reflect.TypeFor[Path]() {
			return string(b)
		}
		return strconv.Quote(string(b))
	case v.Type() == reflect.TypeFor[time.Duration]():
		return time.Duration(v.Int()).String()
	case v.Kind() == reflect.String:
		return strconv.Quote(v.String())
	case v.CanFloat():
		return strings.NewReplacer("+Inf", ".inf", "Inf", ".inf").Replace(strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()))
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10)
	}
	return strconv.FormatBool(v.Bool())
}

// A Path is the name of a file or directory, for use in a section. A leading ~ is
// the user's home directory, as in a shell.
type Path string

// UnmarshalText reads a path.
func (p *Path) UnmarshalText(b []byte) error {
	s := string(b)
	if strings.ContainsFunc(s, unicode.IsControl) { // as "C:\temp" does, within double quotes
		return fmt.Errorf("%s holds a control character; write it with forward slashes", text.Quote(s))
	}
	if s == "~" || len(s) > 1 && s[0] == '~' && os.IsPathSeparator(s[1]) {
		home, err := os.UserHomeDir()
		if err != nil {
			return err
		}
		s = filepath.Join(home, s[1:])
	}
	*p = Path(s)
	return nil
}

// MarshalText returns the path.
func (p Path) MarshalText() ([]byte, error) { return []byte(p), nil }
