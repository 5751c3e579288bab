package section

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/text"
)

const plain = "1500,1500,1500\n1750.5,2000,2250\n2001,3000,4700\n"

var speeds = mat.NewDense(3, 3, []float64{1500, 1500, 1500, 1750.5, 2000, 2250, 2001, 3000, 4700})

func replaced(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }

func labelled(header, a, b, c string) string {
	return header + "\n" + a + replaced("\n1", "\n"+b+"1", "\n2", "\n"+c+"2")
}

func read(content string) (*mat.Dense, error) {
	doc, err := text.Decode([]byte(content))
	if err != nil {
		return nil, err
	}
	s, _, err := parse(doc.Text)
	return s, err
}

var sameAsPlain = map[string]string{
	"plain":                  plain,
	"byte-order mark, CRLF":  "\ufeff" + replaced("\n", "\r\n"),
	"decimal commas":         replaced(",", ";", ".", ","),
	"tabs":                   replaced(",", "\t", ".", ","),
	"spaces":                 replaced(",", "   ", "\n", "\n  "),
	"spaces, decimal commas": replaced(",", " ", ".", ","),
	"padded":                 replaced(",", " , ", "\n", " ,\n"),
	"quoted":                 replaced("1750.5", `"1,750.5"`),
	"grouped":                replaced(",", ";", "1750.5", "1.750,5", "2000", "2 000", "3000", "3'000"),
	"exponents":              replaced("1500", "1.5e+03", "4700", "4.7D+03"),
	"km/s":                   "1.5,1.5,1.5\n1.7505,2,2.25\n2.001,3,4.7\n",
	"titles and comments":    "Line 7, P-wave speed\nspacing,30\n# by hand\n\n" + replaced("\n", "\n,,\n") + "% end\n",
	"named columns":          "V1,V2,V3\n" + replaced("2250\n", "2250\nV1,V2,V3\n"),
	"numbered columns":       "0,1,2\n" + plain,
	"a data frame":           labelled(",0,1,2", "0,", "1,", "2,"),
	"R's table":              labelled(`"","V1","V2","V3"`, `"1",`, `"2",`, `"3",`),
	"axes":                   labelled("z/x,1015,1045,1075", "15,", "45,", "75,"),
	"axes from zero":         labelled("0,0,30,60", "0,", "30,", "60,"),
	"named rows":             labelled("layer,a,b,c", "sea,", "sand,", "rock,"),
}

func TestWaysOfSaving(t *testing.T) {
	for name, content := range sameAsPlain {
		if got, err := read(content); err != nil || !mat.EqualApprox(got, speeds, 1e-12) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestSpeedsThatRiseEvenlyAreNoAxis(t *testing.T) {
	for _, content := range []string{"1500,1600,1700\n1600,1700,1800\n1700,1800,1900\n", "1,1.5,2\n1.5,2,2.5\n2,2.5,3\n"} {
		if got, err := read(content); err != nil || len(got.RawMatrix().Data) != 9 {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
}

var refused = map[string]string{
	"the file is empty":                           "# nothing\n",
	"the file has 0 rows of numbers":              "speeds\nto follow\n",
	"the file has 1 rows of numbers":              "1500,1500\n",
	"line 1: one speed to a line":                 "1500\n1600\n1800\n",
	"line 1: 2 values, but line 2 has 3":          replaced("1500,1500,", "1500,"),
	"line 3: 4 values, but line 1 has 3":          replaced("3000", "3000,5"),
	`line 1, column 2: "nan" is not a number`:     replaced("1500,1500,", "1500,NaN,"),
	`line 1, column 1: "about 1500" is not a num`: "about " + plain,
	`line 2, column 1: "#div/0!" is not a number`: replaced("1750.5", "#DIV/0!"),
	`line 2, column 2: "" is not a number`:        replaced("2000", ""),
	`line 3, column 3: "inf" is not a number`:     replaced("4700", "Inf"),
	"line 2, column 2: -999 m/s is no speed":      replaced("2000", "-999"),
	"line 2, column 2: 2 m/s is no speed":         replaced("2000", "2"),
	"line 3, column 3: 47000 m/s is no speed":     replaced("4700", "47000"),
	"line 2, column 1: 0 m/s is no speed":         replaced("1750.5", "0"),
}

func TestRefusals(t *testing.T) {
	for want, content := range refused {
		if got, err := read(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, %v; want %q", got, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, files := range []map[string]string{sameAsPlain, refused} {
		for _, content := range files {
			f.Add(content)
		}
	}
	f.Fuzz(func(t *testing.T, content string) {
		if s, err := read(content); err == nil && !(mat.Min(s) >= MinSpeed && mat.Max(s) <= MaxSpeed && !math.IsNaN(mat.Sum(s))) {
			t.Fatalf("accepted %v", s)
		}
	})
}

func TestResampleKeepsTravelTimes(t *testing.T) {
	s := mat.NewDense(3, 3, []float64{1000, 1000, 1000, 2000, 2000, 2000, 4000, 4000, 4000})
	for factor, want := range map[float64][]float64{
		1:   {1000, 2000, 4000},
		2:   {2 / (1/1000. + 1/2000.)},
		1.5: {1.5 / (1/1000. + 0.5/2000), 1.5 / (0.5/2000 + 1/4000.)},
		0.5: {1000, 1000, 2000, 2000, 4000, 4000},
	} {
		got := Resample(s, factor)
		if _, cols := got.Dims(); cols != len(want) || !mat.EqualApprox(got.ColView(cols-1), mat.NewVecDense(cols, want), 1e-12) {
			t.Errorf("by %v: got %v, want the column %v", factor, got, want)
		}
	}
}

func TestBlurIsAGaussian(t *testing.T) {
	s := mat.NewDense(41, 41, nil)
	s.Set(20, 20, 1)
	if got, want := Blur(s, 2).At(22, 20), math.Exp(-0.5)/(8*math.Pi); math.Abs(got/want-1) > 1e-4 {
		t.Errorf("got %v, want %v", got, want)
	}
	if !mat.Equal(Blur(s, 0), s) {
		t.Error("no blur changed the section")
	}
}
