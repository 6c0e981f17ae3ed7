//go:debug randseednop=0

package main

import (
	"fmt"
	"math/rand"

	"example.com/corpus/twin"
)

func (cases) KeepsItsSeededRandomNumbers() {
	rand.Seed(1)
	twin.Wait()
	twin.Settle()
	fmt.Println(rand.Int63())
}
