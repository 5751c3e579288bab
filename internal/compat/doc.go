// Package compat tests that programs and files made for a release work in every later one.
//
// Each release has a directory in testdata, named for its commit. Nothing in it is
// edited or generated again: when one of these tests fails, the library is at fault.
//
//	api.zip    the exported names, as apidiff stores them
//	models     plain functions, the code that the release's tool wrote for them, and its tests
//	settings   config files, and a test of what they mean
//	examples   for each example, the output of --print-config
//
// "go test" runs the stored tests against today's library. With -long it also compares
// the exported names, runs the stored go:generate lines through today's tool, and gives
// the examples their stored settings.
//
// To add a release, do this in a checkout of it. The tests find the new directory.
//
//  1. Copy models and settings from the last release, add what is new, and run
//     "go generate" in models.
//
//  2. Save each example's --print-config as examples/NAME.yaml.
//
//  3. Store the names, with the version of apidiff that compat_test.go pins. Entries for
//     programs and internal packages may be deleted from the archive.
//
//     GOFLAGS=-trimpath apidiff -m -w api.zip github.com/tapefold/tapefold
package compat
