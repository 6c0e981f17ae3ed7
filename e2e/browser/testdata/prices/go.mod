module prices

go 1.23
