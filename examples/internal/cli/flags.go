package cli

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"

	"github.com/tapefold/tapefold/configs"
)

// parse is fs.Parse, with messages that spell flags as the docs do. A flag whose
// value was forgotten does not swallow the next flag.
func parse(fs *flag.FlagSet, args []string) error {
	for i := 1; i < len(args); i++ {
		name, isFlag := strings.CutPrefix(args[i-1], "-")
		if f := fs.Lookup(strings.TrimPrefix(name, "-")); isFlag && f != nil && takesValue(f) && strings.HasPrefix(args[i], "--") {
			return fmt.Errorf("flag needs an argument: --%s", f.Name)
		}
	}
	switch err := fs.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return err
	case err != nil:
		return errors.New(strings.NewReplacer("provided but not defined: -", "not known: --", ": -", ": --", "flag -", "flag --").Replace(err.Error()))
	case fs.NArg() > 0:
		return fmt.Errorf("unexpected argument %q: each value follows a flag, and one with spaces needs quotes", fs.Arg(0))
	}
	return nil
}

func takesValue(f *flag.Flag) bool {
	b, ok := f.Value.(interface{ IsBoolFlag() bool })
	return !ok || !b.IsBoolFlag()
}

// usage lists the flags and the keys, with the program's defaults.
func (p Program) usage(w io.Writer, fs *flag.FlagSet, c *configs.Config) error {
	if p.Settle != nil {
		if err := p.Settle(c); err != nil {
			return err
		}
	}
	fmt.Fprintf(w, "Usage: %s [flags]\n\n%s\n\nFlags:\n", p.Name, p.About)
	fs.VisitAll(func(f *flag.Flag) {
		operand, usage := flag.UnquoteUsage(f)
		if !takesValue(f) {
			operand = ""
		} else if value := f.Value.String(); strings.Trim(value, `"[]`) != "" {
			usage += " (default " + value + ")"
		}
		fmt.Fprintf(w, "  %-18s %s\n", "--"+f.Name+" "+strings.ToUpper(operand), wrap(usage, 58, "\n"+strings.Repeat(" ", 21)))
	})
	fmt.Fprint(w, "\nKeys for --set and --config, with their defaults:\n")
	if err := c.WriteKeys(w); err != nil {
		return err
	}
	_, err := fmt.Fprint(w, "\nFlags beat variables such as TAPEFOLD_GRADIENT_MEMORY, which beat the file.\n")
	return err
}

func wrap(s string, width int, newline string) string {
	var lines []string
	for word := range strings.FieldsSeq(s) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, newline)
}
