package main

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/types/known/emptypb"
)

var watched = grpc.StreamDesc{
	StreamName:    "Watch",
	ServerStreams: true,
	Handler: func(_ any, stream grpc.ServerStream) error {
		<-stream.Context().Done()
		return nil
	},
}

func price(_ any, ctx context.Context, _ func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
	printCallers()
	fmt.Println(metadata.ValueFromIncomingContext(ctx, "traceparent"))
	return new(emptypb.Empty), nil
}

func connect(options ...grpc.ServerOption) *grpc.ClientConn {
	server := grpc.NewServer(options...)
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: "shop.Catalog",
		Methods:     []grpc.MethodDesc{{MethodName: "Price", Handler: price}},
		Streams:     []grpc.StreamDesc{watched},
	}, nil)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go server.Serve(listener)
	return must(grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials())))
}

func call(ctx context.Context, conn *grpc.ClientConn, method string) {
	fmt.Println(conn.Invoke(ctx, method, new(emptypb.Empty), new(emptypb.Empty)))
}

func (cases) GRPCMethods() {
	conn := connect()
	ctx := metadata.AppendToOutgoingContext(context.Background(), "traceparent", "not one")
	for _, method := range []string{"/shop.Catalog/Price", "/shop.Catalog/Steal", "/shop.Safe/Open", "malformed"} {
		call(ctx, conn, method)
	}
}

// countingContext counts the calls of its methods.
type countingContext struct {
	context.Context
	dones, errs, values atomic.Int32
}

func (c *countingContext) Done() <-chan struct{} {
	c.dones.Add(1)
	return c.Context.Done()
}

func (c *countingContext) Err() error {
	c.errs.Add(1)
	return c.Context.Err()
}

func (c *countingContext) Value(key any) any {
	c.values.Add(1)
	return c.Context.Value(key)
}

func (cases) MaxConcurrentStreams() {
	conn := connect(grpc.MaxConcurrentStreams(1))
	watching, stop := context.WithCancel(context.Background())
	must(conn.NewStream(watching, &watched, "/shop.Catalog/Watch"))

	impatient, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	counted := &countingContext{Context: impatient}
	call(counted, conn, "/shop.Catalog/Price")
	fmt.Println(counted.dones.Load(), counted.errs.Load(), counted.values.Load())

	time.AfterFunc(50*time.Millisecond, stop)
	call(context.Background(), conn, "/shop.Catalog/Price")
}
