package callsite

import "strings"

// Short drops the import path: shop.(*Inventory).Restock.
func Short(function string) string {
	return function[strings.LastIndexByte(function, '/')+1:]
}

// Subject names what a function belongs to: its receiver type
// (shop.Inventory), or else the enclosing top-level function (shop.restock).
func Subject(function string) string {
	parts := strings.Split(strings.ReplaceAll(Short(function), "[...]", ""), ".")
	if len(parts) < 2 {
		return function
	}
	pkg, rest := parts[0], parts[1:]
	// A closure that was inlined into another function is named after both:
	// pkg.caller.(*T).Method.func1.
	subject := rest[0]
	for _, part := range rest {
		if strings.HasPrefix(part, "(") {
			subject = part
		}
	}
	subject, _, _ = strings.Cut(strings.Trim(subject, "(*)"), "-") // range-over-func bodies end in -range1
	return strings.ReplaceAll(pkg, "%2e", ".") + "." + subject
}
