// Studio is a gin service with one worker. Its exports call a render farm, and keep the worker busy meanwhile.
//
//	studio FARM ADDRESS
package main

import (
	"bufio"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"sync"

	"github.com/gin-gonic/gin"
)

type job struct {
	export bool
	reply  chan error
}

type Studio struct {
	farm  string
	jobs  chan job
	album sync.Mutex
}

func (s *Studio) work() {
	for j := range s.jobs {
		var err error
		if j.export {
			err = s.renderExport()
		}
		j.reply <- err
	}
}

func (s *Studio) renderExport() error {
	conn, err := net.Dial("tcp", s.farm)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = bufio.NewReader(conn).ReadString('\n')
	return err
}

func (s *Studio) Export(c *gin.Context) {
	s.album.Lock()
	defer s.album.Unlock()
	reply := make(chan error, 1)
	s.jobs <- job{true, reply}
	answer(c, <-reply)
}

func (s *Studio) Thumb(c *gin.Context) {
	reply := make(chan error, 1)
	s.jobs <- job{false, reply}
	fmt.Println("queued")
	answer(c, <-reply)
}

func (s *Studio) Album(c *gin.Context) {
	fmt.Println("browsing")
	s.album.Lock()
	defer s.album.Unlock()
	answer(c, nil)
}

func answer(c *gin.Context, err error) {
	if err != nil {
		c.String(http.StatusInternalServerError, "%v", err)
	}
}

func main() {
	s := &Studio{farm: os.Args[1], jobs: make(chan job, 16)}
	go s.work()

	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	addTracer(router)
	router.POST("/exports", s.Export)
	router.GET("/photos/:id/thumb", s.Thumb)
	router.GET("/album", s.Album)
	listener, err := net.Listen("tcp", os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening")
	log.Fatal(router.RunListener(listener))
}
