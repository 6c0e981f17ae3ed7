// Race is built with the race detector. Each case that begins with Racy has a race, and no other does.
package main

import "example.com/corpus/twin"

type cases struct{ twin.Common }

func main() { twin.Main(cases{}) }
