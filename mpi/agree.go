package mpi

import (
	"fmt"

	"github.com/tapefold/tapefold/mpi/internal/comm"
)

// A greeting says what a rank is about to do: run a sum, or close.
type greeting struct {
	Closing       bool
	Terms, Inputs int
	ID            string
	Failure       *failure // why it cannot
}

// An agreement is rank 0's answer to the greetings of all ranks.
type agreement struct {
	AllClosing bool
	Failure    *failure // of the first rank that stands in the way of a sum
}

// agree exchanges greetings. Run and Close both begin with it, so a rank that gives up
// before Run leaves no other waiting.
func agree(c comm.Comm, own greeting) agreement {
	if c.Rank() != 0 {
		comm.SendMessage(c, 0, comm.Control, own)
		return comm.BroadcastMessage(c, agreement{})
	}
	greetings := []greeting{own}
	for rank := 1; rank < c.Size(); rank++ {
		g, _ := comm.ReceiveMessage[greeting](c, rank, comm.Control)
		greetings = append(greetings, g)
	}
	a := agreement{AllClosing: true}
	for rank, g := range greetings {
		a.AllClosing = a.AllClosing && g.Closing
		if a.Failure == nil {
			a.Failure = g.objection(rank, own)
		}
	}
	return comm.BroadcastMessage(c, a)
}

// objection returns what keeps a rank from running rank 0's sum, or nil.
func (g greeting) objection(rank int, first greeting) *failure {
	failf := func(format string, args ...any) *failure { return failureOf(rank, -1, fmt.Errorf(format, args...)) }
	switch {
	case g.Closing:
		return failf("it left the job without running the sum")
	case g.Failure != nil:
		return g.Failure
	case g.Terms != first.Terms:
		return failf("its sum has %d terms, but rank 0's has %d", g.Terms, first.Terms)
	case g.Inputs != first.Inputs:
		return failf("its sum has %d inputs, but rank 0's has %d", g.Inputs, first.Inputs)
	case g.ID != first.ID:
		return failf("its problem is %.500q, but rank 0's is %.500q", g.ID, first.ID)
	}
	return nil
}
