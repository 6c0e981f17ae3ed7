package source_test

import _ "github.com/lockspan/lockspan" // fills in source.Files
