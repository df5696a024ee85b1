import express from "express"
import { word } from "./word"

const app = express()
app.get("/", (_request, response) => void response.json({ word }))
app.listen(Number(process.env.PORT), "127.0.0.1")
