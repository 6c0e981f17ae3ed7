//go:build !traced

package main

import "github.com/gin-gonic/gin"

func addTracer(*gin.Engine) {}
