// Memory treats locks as the plain bytes that sync's are.
package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	"example.com/app/contend"
	"example.com/app/native"
	"example.com/app/page"
	"example.com/app/slab"
)

func nothing() {}

// bout makes one long wait behind each of Add, Write and Read.
func bout(p *page.Page) {
	contend.Run(p.Add, func() { p.Add(nothing) })
	contend.Run(p.Write, func() { p.Read(nothing) })
	contend.Run(p.Read, func() { p.Write(nothing) })
}

// crowd makes short waits at all the pages at once.
func crowd(pages []page.Page) {
	var visitors sync.WaitGroup
	for i := range pages {
		for range 4 {
			visitors.Add(1)
			go func() {
				defer visitors.Done()
				pages[i].Visit()
			}()
		}
	}
	visitors.Wait()
}

// collect frees whatever only a lock's bytes refer to. It first lets the observer finish
// with the last waits, of which a program sees no sign.
func collect() {
	time.Sleep(300 * time.Millisecond)
	runtime.GC()
	runtime.GC() // a sync.Pool keeps things through one
}

func carved() {
	pages := slab.Carve[page.Page](64)
	for range 5 {
		crowd(pages)
		bout(&pages[0])
		collect()
	}
	for i := range pages {
		fmt.Println(&pages[i])
	}
}

// mapped is likely to get the same address each time.
func mapped() {
	for range 3 {
		memory, err := syscall.Mmap(-1, 0, os.Getpagesize(), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
		if err != nil {
			panic(err)
		}
		p := slab.At[page.Page](memory)
		bout(p)
		collect()
		bout(p)
		fmt.Println(p)
		if err := syscall.Munmap(memory); err != nil {
			panic(err)
		}
		collect()
	}
}

func givenToC() {
	p := new(page.Page)
	bout(p)
	fmt.Println(native.Fill(p.Data[:]))
	bout(p)
	fmt.Println(p)
}

func copied() {
	pages := make([]page.Page, 2)
	original, twin := &pages[0], &pages[1]
	bout(original)
	*twin = *original
	whileHolding(original, func() { bout(twin) })
	whileHolding(twin, func() { bout(original) })
	crowd(pages)
	fmt.Println(original, twin)
}

func whileHolding(p *page.Page, meanwhile func()) {
	p.Add(func() { p.Write(meanwhile) })
}

func zeroed() {
	p := new(page.Page)
	bout(p)
	*p = page.Page{} // while the observer may still be at work on the waits
	bout(p)
	collect()
	*p = page.Page{}
	bout(p)
	fmt.Println(p)
}

func main() {
	debug.SetTraceback("all")
	time.AfterFunc(time.Minute, func() { panic("the program hangs") })
	map[string]func(){"carved": carved, "mapped": mapped, "cgo": givenToC, "copied": copied, "zeroed": zeroed}[os.Args[1]]()
}
