package main

import "testing"

func TestCase(*testing.T) { main() }
