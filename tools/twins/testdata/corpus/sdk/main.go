// Sdk links OpenTelemetry's SDK.
package main

import "example.com/corpus/twin"

type cases struct{ twin.Common }

func main() { twin.Main(cases{}) }
