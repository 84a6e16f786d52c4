//go:build modbusbench

package main

/*
#cgo LDFLAGS: -lmodbus
#include <modbus/modbus.h>
#include <stdlib.h>
#include <time.h>

// serve answers one connection until it closes. Each input register holds its own address.
static void serve(int socket) {
	modbus_t *server = modbus_new_tcp(NULL, 0);
	modbus_mapping_t *tables = modbus_mapping_new(0, 0, 0, MODBUS_MAX_READ_REGISTERS);
	for (int i = 0; i < MODBUS_MAX_READ_REGISTERS; i++) tables->tab_input_registers[i] = i;
	modbus_set_socket(server, socket);
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
	for (int size; (size = modbus_receive(server, request)) >= 0;) modbus_reply(server, request, size, tables);
	modbus_mapping_free(tables);
	modbus_free(server);
}

// time_reads gives each round trip in nanoseconds, and returns -1 if one fails or reads amiss.
static int time_reads(modbus_t *client, int registers, int64_t *times, int count) {
	uint16_t values[MODBUS_MAX_READ_REGISTERS];
	for (int i = 0; i < count; i++) {
		struct timespec began, ended;
		clock_gettime(CLOCK_MONOTONIC, &began);
		int read = modbus_read_input_registers(client, 0, registers, values);
		clock_gettime(CLOCK_MONOTONIC, &ended);
		if (read != registers || values[registers - 1] != registers - 1) return -1;
		times[i] = (ended.tv_sec - began.tv_sec) * 1000000000 + ended.tv_nsec - began.tv_nsec;
	}
	return 0;
}
*/
import "C"

import (
	"fmt"
	"net"
	"time"
	"unsafe"
)

// serve answers each connection with libmodbus, on a thread of its own.
func serve(listener *net.TCPListener) error {
	for {
		conn, err := listener.AcceptTCP()
		if err != nil {
			return err
		}
		socket, err := conn.File()
		if conn.Close(); err != nil {
			return err
		}
		go func() {
			defer socket.Close()
			C.serve(C.int(socket.Fd()))
		}()
	}
}

func dialLibmodbus(port, registers int) (client, error) {
	host := C.CString("127.0.0.1")
	defer C.free(unsafe.Pointer(host))
	peer := C.modbus_new_tcp(host, C.int(port))
	if status, err := C.modbus_connect(peer); status != 0 {
		return nil, fmt.Errorf("libmodbus cannot connect: %w", err)
	}
	return func(times []time.Duration) error {
		if status, err := C.time_reads(peer, C.int(registers), (*C.int64_t)(unsafe.Pointer(&times[0])), C.int(len(times))); status != 0 {
			return fmt.Errorf("libmodbus failed or read amiss: %w", err)
		}
		return nil
	}, nil
}
