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
		"gopkg.in/yaml%2ev3.(*Decoder).Decode":        "yaml.Decoder",
		"main.main":                                   "main.main",
	} {
		if got := Subject(function); got != want {
			t.Errorf("Subject(%q) = %q, want %q", function, got, want)
		}
	}
}

func TestShortHasThePackagesRealName(t *testing.T) {
	DeclarePackage("example.com/other/v4", "realname", nil)
	for function, want := range map[string]string{
		"example.com/other/v4.F":                       "realname.F",
		"github.com/dgraph-io/badger/v4.(*Txn).Commit": "badger.(*Txn).Commit",
		"github.com/redis/go-redis/v9.NewClient":       "redis.NewClient",
		"github.com/nats-io/nats%2ego.(*Conn).Flush":   "nats.(*Conn).Flush",
		"gopkg.in/yaml%2ev3.Marshal":                   "yaml.Marshal",
		"k8s.io/api/core/v1.Resource":                  "v1.Resource",
		"example.com/shop.Get[example.com/a.B]":        "shop.Get[example.com/a.B]",
		"shop.(*Cart).Add":                             "shop.(*Cart).Add",
		"unknown":                                      "unknown",
	} {
		if got := Short(function); got != want {
			t.Errorf("Short(%q) = %q, want %q", function, got, want)
		}
	}
}
