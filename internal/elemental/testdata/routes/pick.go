// Package routes is completed by TestRoutesAgree, with a function for each elemental.
package routes

func first[T, U any](x T, _ U) T { return x }
func second[T any](_, y T) T     { return y }
