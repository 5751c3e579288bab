package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/tapefold/tapefold/gradient"
)

// A display shows progress: on a terminal as one line that is redrawn, and
// elsewhere as a plain line now and then.
type display struct {
	w       io.Writer
	quiet   bool
	width   func() int // of the terminal; nil if w is none
	start   time.Time
	done    chan struct{}
	ticking sync.WaitGroup

	mu       sync.Mutex
	stopped  bool
	stage    string            // the iteration, or whatever else is going on
	since    time.Time         // when the stage began
	progress gradient.Progress // within the stage
	drawn    int               // columns that the terminal's line takes
	printed  time.Time         // when the last plain line was
}

const (
	redrawEvery = 100 * time.Millisecond
	printEvery  = 2 * time.Second
	longStage   = 300 * time.Millisecond // A bar for shorter ones would only flicker.
)

func startDisplay(w io.Writer, quiet bool) *display {
	d := &display{w: w, quiet: quiet, start: time.Now(), done: make(chan struct{}), stage: "starting"}
	d.since = d.start
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		d.width = func() int {
			if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
				return columns
			}
			return 80
		}
	}
	if !quiet {
		d.ticking.Go(d.tick)
	}
	return d
}

func (d *display) tick() {
	ticker := time.NewTicker(redrawEvery)
	defer ticker.Stop()
	for {
		select {
		case <-d.done:
			return
		case now := <-ticker.C:
			d.mu.Lock()
			if d.width != nil {
				d.draw(d.line(now))
			} else if min(now.Sub(d.printed), now.Sub(d.start)) >= printEvery {
				d.printLine(now)
			}
			d.mu.Unlock()
		}
	}
}

// stop ends the display and leaves the terminal's line empty.
func (d *display) stop() {
	close(d.done)
	d.ticking.Wait()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stopped = true
	d.clear()
}

// begin starts a stage.
func (d *display) begin(stage string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stage, d.since, d.progress = stage, time.Now(), gradient.Progress{}
	if d.width == nil && !d.quiet && d.printed.IsZero() {
		d.printLine(d.since)
	}
}

// interrupt acknowledges Ctrl-C at once, since the work may take a moment to stop.
func (d *display) interrupt() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.quiet && !d.stopped {
		d.clear()
		fmt.Fprintln(d.w, "stopping; press Ctrl-C again to quit at once")
	}
}

// within notes how far the present evaluation has come.
func (d *display) within(p gradient.Progress) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.progress = p
}

// println writes a line that stays.
func (d *display) println(s string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.clear()
	fmt.Fprintln(d.w, s)
}

func (d *display) printLine(now time.Time) {
	fmt.Fprintln(d.w, d.line(now))
	d.printed = now
}

func (d *display) line(now time.Time) string {
	line := fmt.Sprintf("%5.1f s  %s", now.Sub(d.start).Seconds(), d.stage)
	p := d.progress
	switch {
	case p.Phase == "" || now.Sub(d.since) < longStage:
		return line
	case p.Total <= 0:
		return fmt.Sprintf("%s  %s, %.1f million done", line, p.Phase, float64(p.Done)/1e6)
	}
	share := min(max(float64(p.Done)/float64(p.Total), 0), 1)
	line = fmt.Sprintf("%s  %s %3.0f%%", line, p.Phase, 100*share)
	if d.width != nil {
		const cells = 16
		line += fmt.Sprintf(" [%-*s]", cells, strings.Repeat("=", int(share*cells)))
	}
	return line
}

// draw replaces the terminal's line, which must not wrap. It needs no escape codes.
func (d *display) draw(line string) {
	room := d.width() - 1
	runes := []rune(line)
	runes = runes[:min(len(runes), room)]
	fmt.Fprintf(d.w, "\r%-*s", min(d.drawn, room), string(runes))
	d.drawn = len(runes)
}

func (d *display) clear() {
	if d.drawn > 0 {
		d.drawn += len("^C") // The terminal echoes Ctrl-C after the line.
		d.draw("")
		fmt.Fprint(d.w, "\r")
	}
}
