// Api links OpenTelemetry's API and net/http, and no SDK.
package main

import "example.com/corpus/twin"

type cases struct{ twin.Common }

func main() { twin.Main(cases{}) }
