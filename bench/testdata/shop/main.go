// Command shop is a small web shop, which the benchmark edits while it runs.
package main

import (
	"log"
	"os"

	"github.com/gin-gonic/gin"

	"shop/handlers"
	"shop/services"
	"shop/store"
)

func main() {
	gin.SetMode(gin.ReleaseMode)
	db, err := store.Open(":memory:")
	if err != nil {
		log.Fatal(err)
	}
	router := gin.New()
	router.Use(gin.Recovery())
	handlers.New(services.New(db)).Mount(router)
	log.Fatal(router.Run("127.0.0.1:" + os.Getenv("PORT")))
}
