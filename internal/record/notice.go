package record

import (
	"fmt"
	"slices"
)

// A NoticeKind is a way in which a run can lose a derivative at one point.
type NoticeKind int

const (
	Equality     NoticeKind = iota // a test for equality on an active value held
	ZeroTimesInf                   // a zero slope met one that is not finite, and won
	Kink                           // an operation was exactly at a kink
)

// A Position is a line of the user's source.
type Position struct {
	File string
	Line int
}

func (p Position) String() string { return fmt.Sprintf("%s:%d", p.File, p.Line) }

// A Notice is an event that a Diagnosis pass saw, with the times that it came at one line.
type Notice struct {
	Kind NoticeKind
	Position
	What  string // the first time
	Count int
}

// A Site tells events apart without the cost of finding their lines.
type Site struct {
	Kind  NoticeKind
	Stack [8]uintptr
}

// Notices holds what a Diagnosis pass saw.
type Notices struct {
	List      []Notice // in order of first occurrence
	Generated bool     // some of the function is generated code
	Extreme   bool     // a value was so large or so small that a partial may have left the range

	sites map[Site]int // indices in List
}

// Repeat counts an event, if its site is known.
func (n *Notices) Repeat(s Site) bool {
	i, known := n.sites[s]
	if known {
		n.List[i].Count++
	}
	return known
}

// Add counts the first event at a site.
func (n *Notices) Add(s Site, event Notice) {
	i := slices.IndexFunc(n.List, func(m Notice) bool { return m.Kind == event.Kind && m.Position == event.Position })
	if i < 0 {
		i, n.List = len(n.List), append(n.List, event)
	}
	if n.sites == nil {
		n.sites = map[Site]int{}
	}
	n.sites[s] = i
	n.List[i].Count++
}
