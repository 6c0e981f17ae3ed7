// Bare links neither OpenTelemetry nor package net.
package main

import "example.com/corpus/twin"

type cases struct{ twin.Common }

func main() { twin.Main(cases{}) }
