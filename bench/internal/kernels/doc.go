// Package kernels holds three small functions, written from their published
// equations, and the Jacobian code that "tapefold gen --jacobian" makes of them.
// They are among the test problems of Forth, Tadjouddine, Pryce and Reid, ACM
// TOMS 30(3), 2004.
package kernels
