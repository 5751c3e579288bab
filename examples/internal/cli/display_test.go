package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tapefold/tapefold/gradient"
)

func TestPlainLinesWithinALongGradient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b strings.Builder
		d := startDisplay(&b, false)
		d.begin("first")
		d.begin("second")
		d.within(gradient.Progress{Phase: "folding", Done: 1, Total: 4})
		time.Sleep(5 * time.Second)
		d.stop()
		if want := "  0.0 s  first\n  2.0 s  second  folding  25%\n  4.0 s  second  folding  25%\n"; b.String() != want {
			t.Errorf("got %q, want %q", b.String(), want)
		}
	})
}

func TestTerminalLineIsReplacedAndNeverWraps(t *testing.T) {
	var b strings.Builder
	d := &display{w: &b, width: func() int { return 8 }}
	d.draw("λ is far too long")
	d.draw("ab")
	d.println("note")
	if want := "\rλ is fa" + "\rab     " + "\r    \r" + "note\n"; b.String() != want {
		t.Errorf("got %q, want %q", b.String(), want)
	}
}
