package process

//go:generate go tool tapefold gen --func Process
