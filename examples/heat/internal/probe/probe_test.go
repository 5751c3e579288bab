package probe

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/internal/text"
)

const plain = `time,5cm,10cm,70cm
2013-05-15T04:00:00Z,22.5,20,-1.5
2013-05-15T05:00:00Z,21,19.5,-1
2013-05-15T13:30:00Z,25,19,0
`

func replaced(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }

func headed(header string) string { return replaced("time,5cm,10cm,70cm", header) }

// timed gives plain other times, in a file separated by semicolons.
func timed(name, a, b, c string) string {
	return replaced(",", ";", "time", name, "2013-05-15T04:00:00Z", a, "2013-05-15T05:00:00Z", b, "2013-05-15T13:30:00Z", c)
}

func dated(layout string) string {
	at := func(minutes int) string { return time.Date(2013, 5, 15, 4, minutes, 0, 0, time.UTC).Format(layout) }
	return timed("time", at(0), at(60), at(570))
}

// sameAsPlain holds other ways to save the readings of plain.
var sameAsPlain = map[string]string{
	"plain":                  plain,
	"byte-order mark, CRLF":  "\xef\xbb\xbf" + replaced("\n", "\r\n"),
	"code page":              headed("Datum/Uhrzeit,5 cm \xb0C,10 cm \xb0C,70 cm \xb0C"),
	"decimal commas":         replaced(",", ";", ".", ","),
	"tabs":                   replaced(",", "\t", ".", ","),
	"spaces":                 replaced(",", "   "),
	"quoted decimal commas":  replaced("22.5", `"22,5"`),
	"padded":                 replaced(",", " , ", "\n", " ,\n"),
	"typographic minus":      replaced(",-", ",−"),
	"title":                  "Station 7\nLatitude,40.2\n\n" + plain,
	"title with depths":      "Probes at 5cm, 10cm, 20cm, 50cm and 1m\nElevation,1848 m\n" + plain,
	"commented header":       "# " + plain + "# end\n",
	"empty rows":             replaced("\n", "\n\n,,,\n  \n"),
	"row of units":           headed("time,5cm,10cm,70cm\nISO 8601,°C,°C,°C"),
	"summary row":            plain + "Total,68.5,58.5,-2.5\n",
	"joined files":           replaced("-1\n", "-1\ntime,5cm,10cm,70cm\n"),
	"upper case":             strings.ToUpper(plain),
	"unnamed time":           headed(",5cm,10cm,70cm"),
	"mixed units":            headed("t,T_50mm,Soil temp (10 cm),0.7 m"),
	"units with commas":      "t;0,05m;0,1m;,7m\n" + strings.SplitN(replaced(",", ";"), "\n", 2)[1],
	"names with dots":        headed("t,temp.5cm,temp.10cm,temp.70cm"),
	"foreign names":          headed("Время,Почва 5cm,Почва 10cm,Почва 70cm"),
	"other quantities":       replaced("time,", "time,air_2m,vwc_5cm,", "Z,", "Z,3,0.2,"),
	"empty column":           replaced("70cm\n", "70cm,1m\n", "\n", ",\n"),
	"reordered":              "70cm,note,when,5cm,10cm\n-1.5,a,2013-05-15 04:00,22.5,20\n-1,b,2013-05-15 05:00,21,19.5\n0,,2013-05-15 13:30,25,19\n",
	"Fahrenheit":             "t,5cm (°F),10cm (°F),70cm (°F)\n2013-05-15 04:00,72.5,68,29.3\n2013-05-15 05:00,69.8,67.1,30.2\n2013-05-15 13:30,77,66.2,32\n",
	"date and time apart":    replaced("time", "date,time", "T", ",", ":00Z", ""),
	"compact and apart":      timed("UTC_DATE;UTC_TIME", "20130515;400", "20130515;0500", "20130515;1330"),
	"offsets":                timed("t", "2013-05-15T09:30+05:30", "2013-05-15 01:00:00 -0400", "2013-05-15 15:30 UTC+2"),
	"spreadsheet dates":      timed("t", "41409.166667", "41409.208333", "41409,5625"),
	"Unix times":             timed("t", "1368590400", "1368594000", "1368624600"),
	"elapsed hours":          timed("time (h)", "4", "5", "13.5"),
	"elapsed, after others":  timed("id;rain (mm/h);wind (m/s);t/min", "53974;0;3;0", "53974;1;2;60", "53974;2;1;570"),
	"elapsed, unit below":    strings.Replace(timed("t", "4", "5", "13.5"), "\n", "\nh;°C;°C;°C\n", 1),
	"elapsed days and hours": timed("day;hour", "0;4", "0;5", "0;13.5"),
	"parts":                  timed("year;month;day;hour;minute", "2013;5;15;4;0", "2013;5;15;5;0", "2013;5;15;13;30"),
	"parts, short names":     timed("YY;MM;DD;HH;MM;SS", "13;05;15;04;00;00", "13;05;15;05;00;00", "13;05;15;13;30;00"),
	"parts, reordered":       timed("Stunde;Tag;Monat;Jahr", "4;15;5;2013", "5;15;5;2013", "13,5;15;5;2013"),
	"day of the year":        timed("Year;DOY;HHMM", "2013;135;400", "2013;135;500", "2013;135;1330"),
	"decimal days":           timed("year;day", "2013;135.166667", "2013;135.208333", "2013;135.5625"),
	"date, hour and minute":  timed("date;hour;min", "2013-05-15;4;0", "2013-05-15;5;0", "2013-05-15;13;30"),
	"day first":              dated("02/01/2006 15:04"),
	"month first":            dated("1/2/06 3:04 PM"),
	"dots":                   dated("02.01.2006 15:04:05"),
	"year and slashes":       dated("2006/01/02 15:04:05.000"),
	"compact":                dated("200601021504"),
	"basic ISO 8601":         dated("20060102T150405Z"),
	"day and name":           dated("2-Jan-06 15:04"),
	"name and day":           dated("January 2, 2006, 3:04pm"),
	"RFC 1123":               dated("Mon, 02 Jan 2006 15:04:05 MST"),
}

func read(content string) (*Series, error) { return readWith(content, Options{}) }

func readWith(content string, options Options) (*Series, error) {
	doc, err := text.Decode([]byte(content))
	if err != nil {
		return nil, err
	}
	return parse(doc.Text, options)
}

func isPlain(s *Series) bool {
	want := []Probe{{"", 50, []float64{22.5, 21, 25}}, {"", 100, []float64{20, 19.5, 19}}, {"", 700, []float64{-1.5, -1, 0}}}
	same := func(a, b Probe) bool { return a.Depth == b.Depth && floats.EqualApprox(a.Temp, b.Temp, 1e-13) }
	return slices.Equal(s.Seconds, []float64{0, 3600, 34200}) && slices.EqualFunc(s.Probes, want, same)
}

func TestWaysOfSaving(t *testing.T) {
	for name, content := range sameAsPlain {
		s, err := read(content)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		start := time.Date(2013, 5, 15, 4, 0, 0, 0, time.UTC)
		if strings.HasPrefix(name, "elapsed") {
			start = time.Time{}
		}
		if !s.Start.Equal(start) || !isPlain(s) {
			t.Errorf("%s: got %+v", name, s)
		}
	}
}

// beside gives plain more columns in front of its probes, each with the same value.
func beside(probes, others, value string) string {
	return replaced("time,5cm,10cm,70cm", "time,"+others+","+probes, "Z,", "Z,"+strings.Repeat(value+",", 1+strings.Count(others, ",")))
}

func TestOtherQuantitiesAreLeftOut(t *testing.T) {
	for _, c := range [][2]string{
		{"SOILTMP5CM,SOILTMP10CM,SOILTMP70CM", "VWC5CM,VWC10CM,VWC20CM"},
		{"Soil Temperature Observed -5cm (degC),Soil Temperature Observed -10cm (degC),Soil Temperature Observed -70cm (degC)",
			"Soil Moisture Percent -5cm (pct),Soil Moisture Percent -10cm (pct),Soil Moisture Percent -70cm (pct)"},
		{"T_-5cm,T_-10cm,T_-70cm", "T_+15cm"},
		{"T_-5cm,T_-10cm,T_-70cm", "T_15cm"},
		{"T-5cm,T-10cm,T-70cm", "T+15cm"},
		{"T 5cm,T 10cm,T 70cm", "T -15cm"},
		{"TS_5cm,TS_10cm,TS_70cm", "T_2m"},
		{"T_5cm,T_10cm,T_70cm", "temperature_2m"},
		{"T5cm,T10cm,T70cm", "5cm,20cm,30cm"},
		{"T5cm,T10cm,T70cm", "XYZ5cm,XYZ20cm,XYZ30cm"},
		{"Tavg5cm,Tavg10cm,Tavg70cm", "Tmax5cm,Tmax10cm,Tmax70cm"},
		{"Stillwater T 5cm,Stillwater T 10cm,Stillwater T 70cm", "AirTC_2m,T_5cm_std,T_5cm_flag,Ta_2m,Dew point temp 2m"},
		{"Bodentemperatur 5cm,Bodentemperatur 10cm,Bodentemperatur 70cm", "Bodenfeuchte 5cm,Lufttemperatur 2m"},
		{"5cm,10cm,70cm", "SWC_5cm,soil 20cm (%),soil 30cm (m3/m3),EC_5cm,G_8cm,SoilWater5cm,wind 10m,theta 40cm"},
	} {
		s, err := read(beside(c[0], c[1], "7"))
		if err != nil || !isPlain(s) {
			t.Errorf("%s: got %+v, %v", c, s, err)
			continue
		}
		for i, name := range strings.Split(c[0], ",") {
			if s.Probes[i].Column != name {
				t.Errorf("%s: probe %d is said to be %q", c, i, s.Probes[i].Column)
			}
		}
		for name := range strings.SplitSeq(c[1], ",") {
			if !strings.Contains(strings.Join(s.Notes, " "), text.Quote(name)) {
				t.Errorf("no note of %q in %q", name, s.Notes)
			}
		}
	}
}

func TestOptions(t *testing.T) {
	named := []string{"a=5cm", "B = 0.1 m", "c=700mm"}
	placed := []string{"column 2=5cm", "column 3=10cm", "Column4=70cm"}
	_, rows, _ := strings.Cut(plain, "\n")
	for _, c := range []struct {
		content string
		Options
	}{
		{"Title, a\n" + headed("time,a,b,c\n,°C,°C,°C"), Options{Probes: named}},
		{headed("time,5,10,70"), Options{Probes: []string{"5=5cm", "10=10cm", "70=70cm"}}},
		{headed("time,vwc_5cm,vwc_10cm,c"), Options{Probes: []string{"vwc_5cm", "vwc_10cm", "column 4=70cm"}}},
		{"Title\n" + headed("time,T,T,T\n,°C,°C,°C"), Options{Probes: placed}},
		{rows, Options{Probes: placed}},
		{"t,a,b,c\n0,72.5,293.15,-1.5\n60,69.8,292.65,-1\n570,77,292.15,0\n", Options{Probes: []string{"a=5cm °F", "b=10cm K", "c=70cm"}, Time: []string{"t=min"}}},
		{timed("saved;x;y", "2020-01-01;2013-05-15;400", "2020-01-02;2013-05-15;500", "2020-01-03;2013-05-15;1330"), Options{Time: []string{"x", "y"}}},
	} {
		if s, err := readWith(c.content, c.Options); err != nil || c.Check() != nil || !isPlain(s) {
			t.Errorf("%q with %v: got %+v, %v, %v", c.content, c.Options, s, err, c.Check())
		}
	}
	for want, c := range map[string]struct {
		header string
		Options
	}{
		`line 1: no column is called "c"; the columns are time, a, b, d`: {"time,a,b,d", Options{Probes: named}},
		`no header has the column "a"`:                                   {"time,x,y,z", Options{Probes: named}},
		`several columns are called "a"`:                                 {"time,a,a,c", Options{Probes: named}},
		`column "column 2" is given twice`:                               {"time,a,b,c", Options{Probes: append(named, placed[0])}},
		`no column is called "when"`:                                     {"time,5cm,10cm,70cm", Options{Time: []string{"when"}}},
		`"weeks" is no unit of time`:                                     {"time,5cm,10cm,70cm", Options{Time: []string{"time=weeks"}}},
	} {
		if _, err := readWith(headed(c.header), c.Options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}

func TestOutliers(t *testing.T) {
	for _, c := range []struct {
		changed map[int]float64 // by line
		want    string
	}{
		{nil, ""},
		{map[int]float64{30: -127}, ": -127 on line 30"},
		{map[int]float64{2: 85, 121: 0}, ": 85 on line 2, 0 on line 121"},
		{map[int]float64{30: 205, 31: 60, 33: 2}, ": 205 on line 30, 60 on line 31, 2 on line 33"},
		{map[int]float64{30: 85, 31: 85, 32: 85, 33: 85, 34: 85}, ": 85 on lines 30 to 34"},
		{map[int]float64{30: 50, 31: 51, 32: 52, 33: 51, 34: 50}, ""}, // a heater
	} {
		content := "h,5cm,10cm,20cm\n"
		for line := 2; line <= 121; line++ {
			v, changed := c.changed[line]
			if !changed {
				v = 22 + 6*math.Sin(float64(line)*math.Pi/12)
			}
			content += fmt.Sprintf("%d,20,%.4g,15\n", line, v)
		}
		for _, keep := range []bool{false, true} {
			s, err := readWith(content, Options{KeepOutliers: keep})
			if err != nil {
				t.Fatal(err)
			}
			missing := len(c.changed)
			if keep || c.want == "" {
				missing = 0
			}
			named := slices.ContainsFunc(s.Notes, func(note string) bool { return strings.Contains(note, "outliers") && strings.HasSuffix(note, c.want) })
			if countMissing(s.Probes[1].Temp) != missing || named != (c.want != "") {
				t.Errorf("%v: got the notes %q, want %q", c.changed, s.Notes, c.want)
			}
		}
	}
}

func TestMissingReadings(t *testing.T) {
	for _, mark := range []string{"", "NA", "n/a", "NaN", "-9999", "-9999.0", "#N/A"} {
		s, err := read(strings.ReplaceAll("h,1cm,2cm,3cm\n0,10,5,?\n1,?,?,2\n4,18,6,3\n5,?,7,4\n", "?", mark))
		if err != nil {
			t.Fatalf("%q: %v", mark, err)
		}
		if got, want := fmt.Sprint(s.Probes), "[{1cm 10 [10 12 18 18]} {2cm 20 [5 NaN 6 7]} {3cm 30 [2 2 3 4]}]"; got != want {
			t.Errorf("%q: got %s, want %s", mark, got, want)
		}
		for _, note := range []string{
			"1 cm: 2 of 4 readings missing, bridged in time (the longest gap is 4 h)",
			"2 cm: 1 of 4 readings missing, left out of the misfit",
		} {
			if !slices.Contains(s.Notes, note) {
				t.Errorf("%q: notes %q lack %q", mark, s.Notes, note)
			}
		}
	}
}

// refused maps a part of the message to a file that must cause it.
var refused = map[string]string{
	"the file is empty":                                           " \n",
	"line 1: no header":                                           headed("time,5,10,70"),
	`line 1: column "70" gives a depth without`:                   headed("time,5cm,10cm,70"),
	"--probes 'SOILTMP5=5cm,SOILTMP10=10cm,SOILTMP20=20cm'":       beside("VWC5CM,VWC10CM,VWC20CM", "SOILTMP5,SOILTMP10,SOILTMP20", "7"),
	"--probes 'V_TE005=5cm,V_TE010=10cm,V_TE020=20cm'":            headed("time,V_TE005,V_TE010,V_TE020"),
	`line 1: column "SOIL_TEMP_5_DAILY" gives a depth without`:    headed("time,SOIL_TEMP_5_DAILY,SOIL_TEMP_10_DAILY,SOIL_TEMP_20_DAILY"),
	`line 1: column "XYZ5cm" may hold another quantity`:           headed("time,XYZ5cm,XYZ10cm,XYZ20cm"),
	`left out as another quantity than soil temperature: "5cm"`:   headed("time,5cm,10cm,70cm\n,%,%,%"),
	`left out as another quantity than soil temperature: "SM5cm"`: headed("time,SM5cm,SM10cm,SM20cm"),
	"--probes 'TS_1=DEPTH,TS_2=DEPTH,TS_3=DEPTH'":                 headed("time,TS_1,TS_2,TS_3"),
	"looks like water content":                                    "h,5cm,10cm,20cm\n0,0.2,0.3,0.3\n1,0.21,0.3,0.31\n",
	"none for the year":                                           timed("month;day", "5;1", "5;2", "5;3"),
	`line 4: the year "2013" has no day "366"`:                    timed("year;doy", "2013;364", "2013;365", "2013;366"),
	"line 2: too few probes: 2 named by depth":                    "Title\n" + headed("time,5cm,10cm,note"),
	"line 1: too few probes: 2 with readings":                     replaced(",20,", ",,", "19.5", "", "19", "NA"),
	"line 1: too few rows: 0":                                     "time,5cm,10cm,70cm\n",
	`line 1: columns "5cm" and "50mm" are at`:                     headed("time,5cm,50mm,70cm"),
	`line 1: column "2000m" is deeper`:                            headed("time,5cm,10cm,2000m"),
	"line 3: from here on the inner probes":                       replaced("19.5", "", "19", "NA"),
	`line 3: column "10cm": "about 19" is not a`:                  replaced("19.5", "about 19"),
	`line 3: column "10cm": "inf" is not a`:                       replaced("19.5", "Inf"),
	`line 3: column "10cm": "-8888" is no soil`:                   replaced("19.5", "-8888"),
	"line 2: 6 cells, but the header on line 1":                   replaced(".", ","),
	"line 4: 3 cells":                                             replaced("19,0", "1"),
	"line 3: extraneous or missing \" in quoted":                  replaced("19.5", `"19.5`),
	"line 4: time runs backwards":                                 replaced("T13", "T03"),
	"line 3: time \"2013-05-15t04:00:00z\" repe":                  replaced("T05", "T04"),
	`line 3: "soon" is not a date`:                                timed("t", "2013-05-15", "soon", "2013-05-17"),
	`line 2: "soon" is not a date`:                                timed("t", "soon", "2013-05-16", "2013-05-17"),
	`line 4: "2013-02-30" is a date that does`:                    timed("t", "2013-02-27", "2013-02-28", "2013-02-30"),
	`line 2: "01/02/2024" is ambiguous`:                           timed("t", "01/02/2024", "02/02/2024", "03/02/2024"),
	"line 3 disagree on whether day or month":                     timed("t", "12/01/2024", "13/01/2024", "01/14/2024"),
	"line 2 do not give their time zone alike":                    replaced("05:00:00Z", "05:00:00"),
	"line 2: no time column":                                      timed("t", "0", "1", "2"),
	"line 1: no time column":                                      "5cm,10cm,20cm\n1,2,3\n1,2,3\n",
	"more than the limit of 200 years":                            replaced("2013-05-15T13", "2913-05-15T13"),
	"line 5: longer than the limit":                               plain + strings.Repeat(",", maxLine+1),
}

func TestRefusals(t *testing.T) {
	for want, content := range refused {
		if _, err := read(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	header := "time"
	for i := range maxProbes + 1 {
		header += fmt.Sprintf(",%dcm", i)
	}
	if _, err := read(header); err == nil || !strings.Contains(err.Error(), "limit of 64") {
		t.Errorf("too many probes: %v", err)
	}
	path := filepath.Join(t.TempDir(), "huge.csv")
	if err := os.WriteFile(path, []byte(plain), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, maxBytes+1); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadFile(path, Options{}); err == nil || !strings.Contains(err.Error(), "huge.csv: the file is larger than the limit of 64 MiB") {
		t.Errorf("too large a file: %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, files := range []map[string]string{sameAsPlain, refused} {
		for _, content := range files {
			f.Add(content[:min(len(content), 500)])
		}
	}
	f.Fuzz(func(t *testing.T, content string) {
		s, err := read(content)
		if err != nil {
			return
		}
		if len(s.Probes) < minProbes || len(s.Seconds) < 2 || s.Seconds[0] != 0 {
			t.Fatalf("accepted %+v", s)
		}
		for i := 1; i < len(s.Seconds); i++ {
			if !(s.Seconds[i-1] < s.Seconds[i] && s.Seconds[i] <= maxSpan) {
				t.Fatalf("accepted times %v", s.Seconds)
			}
		}
		for i, p := range s.Probes {
			outer := i == 0 || i == len(s.Probes)-1
			bad := func(v float64) bool { return math.IsInf(v, 0) || outer && math.IsNaN(v) }
			if len(p.Temp) != len(s.Seconds) || slices.ContainsFunc(p.Temp, bad) || i > 0 && p.Depth <= s.Probes[i-1].Depth {
				t.Fatalf("accepted probes %v", s.Probes)
			}
		}
	})
}
