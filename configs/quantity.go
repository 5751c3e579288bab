package configs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/tapefold/tapefold/internal/text"
)

var (
	decimal      = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?$`)
	infinity     = regexp.MustCompile(`^[-+]?(\.?inf|infinity)$`)
	eitherComma  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
	thousands    = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3}|(\.\d{3})+)$`)
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,_' ]\d{3})+(\.\d*)?$`)
	groupMarks   = strings.NewReplacer(",", "", "_", "", "'", "", " ", "")
	numberInUnit = regexp.MustCompile(`^(.*[\d.]) *(\pL*)$`)
)

// parseDecimal reads a number as people type it, exactly. A comma is a decimal
// mark unless it can only group thousands; 1,500 could be either, and is refused.
func parseDecimal(s string) (*big.Rat, error) {
	n := text.Fold(s)
	switch {
	case eitherComma.MatchString(n):
		small := strings.TrimSuffix(strings.TrimRight(strings.Replace(n, ",", ".", 1), "0"), ".")
		return nil, fmt.Errorf("%s is ambiguous; write %s or %s", text.Quote(s), groupMarks.Replace(n), small)
	case grouped.MatchString(n):
		n = groupMarks.Replace(n)
	default:
		n = strings.Replace(n, ",", ".", 1)
	}
	if len(n) <= 400 && decimal.MatchString(n) {
		if r, ok := new(big.Rat).SetString(n); ok {
			return r, nil
		}
	}
	return nil, fmt.Errorf("%s is not a number", text.Quote(s))
}

// parseFloat reads a decimal number or an infinity.
func parseFloat(s string) (float64, error) {
	if n := text.Fold(s); infinity.MatchString(n) {
		return strconv.ParseFloat(strings.Replace(n, ".", "", 1), 64)
	}
	r, err := parseDecimal(s)
	if err != nil {
		return 0, err
	}
	f, _ := r.Float64()
	if math.IsInf(f, 0) {
		return 0, fmt.Errorf("%s is too large", text.Quote(s))
	}
	return f, nil
}

// parseInteger reads a whole number. It refuses 200.000, which is more likely to
// mean 200000 than 200.
func parseInteger(s string) (*big.Int, error) {
	if n := text.Fold(s); thousands.MatchString(n) {
		return nil, fmt.Errorf("%s is ambiguous; write a whole number in digits alone, as in %s", text.Quote(s), strings.ReplaceAll(groupMarks.Replace(n), ".", ""))
	}
	r, err := parseDecimal(s)
	if err != nil {
		return nil, err
	}
	if !r.IsInt() {
		return nil, fmt.Errorf("%s is not a whole number", text.Quote(s))
	}
	return r.Num(), nil
}

func parseBool(s string) (bool, error) {
	switch text.Fold(s) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", text.Quote(s))
}

var (
	timeUnit  = regexp.MustCompile(`\pL+`)
	timeUnits = map[string]string{
		"sec": "s", "secs": "s", "second": "s", "seconds": "s",
		"min": "m", "mins": "m", "minute": "m", "minutes": "m",
		"hr": "h", "hrs": "h", "hour": "h", "hours": "h",
	}
)

// parseDuration reads "90s", "1h30m" and "1,5 hours". Only 0 needs no unit.
func parseDuration(s string) (time.Duration, error) {
	n := text.Fold(s)
	if m := numberInUnit.FindStringSubmatch(n); m != nil && strings.Contains(n, ",") {
		r, err := parseDecimal(m[1])
		if err != nil {
			return 0, err
		}
		n = r.FloatString(9) + m[2]
	}
	n = timeUnit.ReplaceAllStringFunc(n, func(unit string) string {
		if short, ok := timeUnits[unit]; ok {
			return short
		}
		return unit
	})
	d, err := time.ParseDuration(spaceBesideUnit.ReplaceAllString(n, "$1"))
	switch {
	case err == nil:
		return d, nil
	case decimal.MatchString(n):
		return 0, fmt.Errorf("%s needs a unit, as in %ss or %[2]smin", text.Quote(s), n)
	}
	return 0, fmt.Errorf("%s is not a time like 90s, 10min or 1h30m", text.Quote(s))
}

var spaceBesideUnit = regexp.MustCompile(` *(\pL+) *`)

var timestamp = regexp.MustCompile(`^(\d{4}-\d\d?-\d\d?)(?:(?:t| +)(\d\d?:\d\d?)(:\d\d?(?:[.,]\d+)?)? *(?:z|utc|([-+])(\d\d?):?(\d\d)?)?)?$`)

// parseTime reads a date, with a time of day and an offset if they are given, as YAML,
// TOML and RFC 3339 write them. Without an offset it is in UTC.
func parseTime(s string) (time.Time, error) {
	if m := timestamp.FindStringSubmatch(text.Fold(s)); m != nil {
		zone := "Z"
		if m[4] != "" {
			zone = fmt.Sprintf("%s%02s:%02s", m[4], m[5], m[6])
		}
		at, err := time.Parse("2006-1-2 15:4:5Z07:00", m[1]+" "+cmp.Or(m[2], "0:0")+cmp.Or(m[3], ":0")+zone)
		if err == nil {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("%s is not a date like 2024-05-15 or 2024-05-15T04:00:00+02:00", text.Quote(s))
}

// A Size is a number of bytes, for use in a section. It reads "64MiB", "1.5 GB"
// and "512k" in any letter case. Units with an i count in 1024s, the others in
// 1000s, and a number without a unit is bytes.
type Size int64

// UnmarshalText reads a size. It refuses a bare number from 1 to 4095, which is
// far more likely to have lost its unit than to mean bytes.
func (s *Size) UnmarshalText(b []byte) error {
	given := text.Quote(string(b))
	malformed := errors.New(given + " is not a size like 64MiB or 1.5GB")
	m := numberInUnit.FindStringSubmatch(text.Fold(string(b)))
	if m == nil {
		return malformed
	}
	number, name := m[1], m[2]
	r, err := parseDecimal(number)
	if err != nil {
		if eitherComma.MatchString(number) {
			return err
		}
		return malformed
	}
	if short, found := strings.CutSuffix(strings.TrimSuffix(name, "s"), "byte"); found {
		name = sizePrefixes.Replace(short) + "b"
	}
	unit, err := humanize.ParseBytes("1" + name)
	switch {
	case err != nil:
		return fmt.Errorf("%s has an unknown unit; the nearest is %s", given, nearest(name, []string{"MiB", "GiB", "KiB", "TiB", "MB", "GB", "kB", "TB"}))
	case unit == 1 && thousands.MatchString(number):
		return fmt.Errorf("%s is ambiguous; write bytes in digits alone, or use a larger unit", given)
	case r.Sign() < 0:
		return fmt.Errorf("%s is negative", given)
	case name == "" && r.Sign() > 0 && r.Cmp(big.NewRat(4096, 1)) < 0:
		return fmt.Errorf("%s needs a unit, as in %sMiB", given, number)
	}
	r.Mul(r, new(big.Rat).SetUint64(unit))
	bytes := new(big.Int).Quo(r.Num(), r.Denom())
	switch {
	case !bytes.IsInt64():
		return fmt.Errorf("%s is too large", given)
	case bytes.Sign() == 0 && r.Sign() > 0:
		return fmt.Errorf("%s is less than a byte", given)
	}
	*s = Size(bytes.Int64())
	return nil
}

var sizePrefixes = strings.NewReplacer("kilo", "k", "mega", "m", "giga", "g", "tera", "t", "kibi", "ki", "mebi", "mi", "gibi", "gi", "tebi", "ti")

// MarshalText returns the text of String.
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// String writes the size exactly, in the largest unit that divides it.
func (s Size) String() string {
	if s == 0 {
		return "0"
	}
	for _, u := range []struct {
		bytes Size
		name  string
	}{{1 << 40, "TiB"}, {1e12, "TB"}, {1 << 30, "GiB"}, {1e9, "GB"}, {1 << 20, "MiB"}, {1e6, "MB"}, {1 << 10, "KiB"}, {1e3, "kB"}} {
		if s%u.bytes == 0 {
			return fmt.Sprintf("%d%s", s/u.bytes, u.name)
		}
	}
	return fmt.Sprintf("%dB", int64(s))
}
