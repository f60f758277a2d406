"""The least of RFC 2326 that serves one client on loopback. ffmpeg makes the RTP packets."""

import re
import socket
import threading
from contextlib import contextmanager, suppress

from tests.support import running

SDP = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=test\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:0\r\n"
EXTRAS = {
    "DESCRIBE": f"Content-Type: application/sdp\r\nContent-Length: {len(SDP)}\r\n\r\n{SDP}",
    "SETUP": "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n",
}


def serve(listener):
    with suppress(OSError), listener.accept()[0] as client, socket.socket(type=socket.SOCK_DGRAM) as rtp:
        method = ""
        while method != "PLAY":
            request = client.recv(4096).decode()
            method, number = request.split()[0], re.search(r"CSeq: (\d+)", request)[1]
            client.sendall(
                f"RTSP/1.0 200 OK\r\nCSeq: {number}\r\nSession: 1\r\n{EXTRAS.get(method, chr(13) + chr(10))}".encode()
            )
        rtp.bind(("127.0.0.1", 0))
        rtp.settimeout(5)
        port = rtp.getsockname()[1]
        video = "-v error -re -f lavfi -i testsrc2=s=160x96:r=25:d=20 -c:v libx264 -tune zerolatency -g 10"
        with running(video, f"-f rtp rtp://127.0.0.1:{port}?rtcpport={port}", program=["ffmpeg"]):
            while packet := rtp.recv(2048):
                if packet[1] & 0x7F == 96:
                    client.sendall(b"$\0" + len(packet).to_bytes(2) + packet)


@contextmanager
def rtsp_server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        yield f"rtsp://127.0.0.1:{listener.getsockname()[1]}/camera"
