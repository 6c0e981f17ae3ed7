package callsite

import "testing"

func TestSubjectIsTheReceiverOrTheEnclosingFunction(t *testing.T) {
	for function, want := range map[string]string{
		"example.com/shop.(*Inventory).Restock":       "shop.Inventory",
		"example.com/shop.Inventory.Count":            "shop.Inventory",
		"example.com/shop.(*Inventory).Restock.func1": "shop.Inventory",
		"example.com/shop.(*Cache[...]).Get":          "shop.Cache",
		"example.com/shop.serve.(*Cart).Add.func2":    "shop.Cart",
		"example.com/shop.restock.func1.2":            "shop.restock",
		"example.com/shop.restock-range1":             "shop.restock",
		"gopkg.in/yaml%2ev3.(*Decoder).Decode":        "yaml.v3.Decoder",
		"main.main":                                   "main.main",
	} {
		if got := Subject(function); got != want {
			t.Errorf("Subject(%q) = %q, want %q", function, got, want)
		}
	}
}
