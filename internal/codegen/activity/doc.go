// Package activity finds which floats of a program depend on its inputs. Such a
// float is active, and any other is passive. Every generator starts from here.
//
// The analysis gives each variable and expression a [Shape]: its type, with a
// [Flag] at every float inside. In
//
//	u := make([]float64, n)
//	v := u[1:]
//	v[0] = 2 * x[0]
//
// the flag of x's elements implies that of the product, and that implies the
// flag of v's. Since u and v share memory, theirs imply each other. Raising one
// flag raises all that it implies, whatever the order of the statements (walk.go,
// flow.go).
//
// A function is analysed once for each pattern of activity that it is called
// with, as an [Instance]. Each call is a [Site], whose [Route] says what the
// generated code calls there (library.go). A [Root] is a function that the user
// asked for; [Reachable] lists the instances that it needs.
package activity
