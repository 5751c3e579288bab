package main

// The readings are those of a rate of 0.06 and a room at 20 °C, rounded.
func Example() {
	main()
	// Output: rate 0.060 per minute, room 20 °C
}
