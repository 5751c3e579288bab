//go:build !linux

package main

import "errors"

func watchResident() (added func() int64) { return func() int64 { return -1 } }

func limitProcess(int64) error { return errors.New("limiting a process's memory needs Linux") }
