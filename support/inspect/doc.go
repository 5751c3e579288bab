// Package inspect is for the code that tapefold gen writes, and no other code
// needs it.
//
// Generated code rests on facts about the program that the compiler cannot
// check for it: that a type which it cannot name has the layout that it had, that
// the source is still what was translated, and which function a function value
// is. This package checks them when the program runs. Where one fails it panics
// with the cure, and an evaluator returns that panic as an error.
//
// It uses package unsafe only to take a value as one of another type whose layout
// it has found to be the same. It never looks inside a closure.
package inspect
