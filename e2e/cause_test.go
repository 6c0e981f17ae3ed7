package e2e

import (
	"slices"
	"strings"
	"testing"
)

const (
	shopPackage = "github.com/lockspan/lockspan/examples/service/shop."
	byAisle     = "blocked by shop.(*Inventory).checkAisle"
)

// chain returns a path on which the cause cost an order enough for a log line.
func (r run) chain() []*span {
	return r.pathWhere([]string{
		"POST /orders", "lock.wait inventory", "blocked by shop.(*Inventory).Value", "lock.wait catalog", "blocked by shop.(*Catalog).Reload",
	}, func(path []*span) bool { return path[4].Duration > max(20_000, path[1].Duration*3/4) })
}

func (r run) chainLeadsToItsCause(t *testing.T) {
	path := r.chain()
	r.wantLink(t, path[2], "GET /value")
	reload := r.wantLink(t, path[4], "POST /prices/reload")
	cause := map[string]string{
		"lock.holder.request": "GET /value", "lock.cause.request": "POST /prices/reload",
		"lock.cause.function": shopPackage + "(*Catalog).Reload", "lock.cause.trace_id": reload.TraceID,
		"lock.cause.chain": "inventory held by shop.(*Inventory).Value → catalog held by shop.(*Catalog).Reload",
	}
	path[1].wantTags(t, cause)
	path[3].wantTags(t, map[string]string{"lock.nested": "true", "lock.request.name": "GET /value", "lock.mode": "shared"})

	lines := r.service.logged(t, "lock.wait")
	i := slices.IndexFunc(lines, func(l logLine) bool { return l["trace_id"] == scalar(path[0].TraceID) && l["lock.name"] == "inventory" })
	if i < 0 {
		t.Fatal("the order's wait has no log line")
	}
	for key, want := range cause {
		if got := lines[i][key]; got != scalar(want) {
			t.Errorf("in the log %s is %q, want %q", key, got, want)
		}
	}
}

func (r run) orderBehindFanOut() []*span {
	return r.pathWhere([]string{"POST /orders", "lock.wait inventory", byAisle}, func(path []*span) bool {
		return path[2].Tags.get("lock.holder.grouped") == "true" && len(r.children(path[1], byAisle)) == 1
	})
}

func (r run) fanOutIsUnderItsRequestAndBlamedAsOne(t *testing.T) {
	blame := r.orderBehindFanOut()[2]
	stocktake := r.wantLink(t, blame, "POST /stocktake")
	blame.wantTags(t, map[string]string{"lock.holder.request": "POST /stocktake", "lock.holder.inherited": "true"})
	if holds := blame.Tags.number(t, "lock.holder.holds"); holds < 5 || !strings.Contains(blame.Tags.get("lock.holder.trace_ids"), stocktake.TraceID) {
		t.Errorf("the group has the tags %v", blame.Tags)
	}
	waits := r.children(stocktake, "lock.wait inventory")
	if len(waits) < 4 {
		t.Errorf("the stocktake has %d waits", len(waits))
	}
	for _, wait := range waits {
		wait.wantTags(t, map[string]string{"lock.request.inherited": "true", "code.function.name": shopPackage + "(*Inventory).checkAisle"})
	}
}

func (r run) labelsBehindAWorker() []*span {
	for _, part := range r.where(func(s *span) bool { return strings.HasPrefix(s.Name, "behind shop.printLabels") }) {
		if path := r.path("POST /labels", part.Name); path != nil {
			return path
		}
	}
	return nil
}

func (r run) requestBehindAWorkerNamesItsFunction(t *testing.T) {
	path := r.labelsBehindAWorker()
	path[1].wantTags(t, map[string]string{
		"lock.cause.function": shopPackage + "printLabels", "lock.cause.state": "timer",
		"lock.cause.waiter": shopPackage + "(*Printers).Labels", "lock.cause.wait": "select",
	})
	if !r.service.loggedRequest(t, path[0]) {
		t.Errorf("no line has the trace id %s", path[0].TraceID)
	}
}

func (r run) partDoesNotRepeatAWait(t *testing.T) {
	order := r.slowOrder()[0]
	for _, s := range r.inTrace(order.TraceID) {
		if strings.HasPrefix(s.Name, "behind shop.(*Inventory).Restock") {
			t.Errorf("the order has %q as well as its wait", s.Name)
		}
	}
}
