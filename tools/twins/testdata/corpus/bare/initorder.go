package main

import (
	"fmt"

	"example.com/corpus/inits"
	_ "example.com/corpus/inits/config"
	_ "example.com/corpus/inits/server"
)

func (cases) OrderOfInitialization() { fmt.Println(inits.Order) }
