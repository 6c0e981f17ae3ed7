package main

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"
)

// catalogClient stands for what protoc generates.
type catalogClient struct{ conn *grpc.ClientConn }

func (c catalogClient) Price(ctx context.Context) error {
	return c.conn.Invoke(ctx, "/shop.Catalog/Price", empty, new(emptypb.Empty))
}

func (c catalogClient) Keep(ctx context.Context) (grpc.ClientStream, error) {
	return c.conn.NewStream(ctx, &kept, "/shop.Store/Keep")
}
