// Package hil puts simulated plants in the loop: it serves them over Modbus TCP
// and OPC UA, and runs and scores scenarios on them.
//
// [NewPlant] makes one of the built-in plants. [Serve] takes any [plant.Plant],
// so a Go program can add its own.
package hil
