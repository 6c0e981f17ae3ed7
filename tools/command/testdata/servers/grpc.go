package main

import (
	"context"
	"net"
	"net/http/httptest"
	"strings"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/h2c"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/types/known/emptypb"
)

var (
	empty   = new(emptypb.Empty)
	watched = grpc.StreamDesc{StreamName: "Watch", ServerStreams: true, Handler: watch}
)

func price(any, context.Context, func(any) error, grpc.UnaryServerInterceptor) (any, error) {
	wait()
	return empty, nil
}

func watch(any, grpc.ServerStream) error {
	wait()
	return nil
}

func newGRPCServer(options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(options...)
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: "shop.Catalog",
		Methods:     []grpc.MethodDesc{{MethodName: "Price", Handler: price}},
		Streams:     []grpc.StreamDesc{watched},
	}, nil)
	return server
}

func listen(server *grpc.Server) (address string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go server.Serve(listener)
	return listener.Addr().String()
}

var grpcServers = map[string]func() (address string){
	"grpc":         func() string { return listen(newGRPCServer()) },
	"grpc+workers": func() string { return listen(newGRPCServer(grpc.NumStreamWorkers(1))) },
	"grpc+proxy":   func() string { return listen(newGRPCServer(grpc.UnknownServiceHandler(watch))) },
	"grpc+http": func() string {
		return httptest.NewServer(h2c.NewHandler(newGRPCServer(), new(http2.Server))).Listener.Addr().String()
	},
}

func dial(address string, options ...grpc.DialOption) *grpc.ClientConn {
	return must(grpc.Dial(address, append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))...))
}

// called returns a function that calls the methods in turn. Only Price has a reply.
func called(address string, methods []string) func() {
	conn := dial(address)
	ctx := metadata.AppendToOutgoingContext(context.Background(), "traceparent", traceparent)
	return func() {
		for _, method := range methods {
			err := conn.Invoke(ctx, method, empty, new(emptypb.Empty))
			if strings.HasSuffix(method, "Price") {
				check(err)
			}
		}
	}
}
