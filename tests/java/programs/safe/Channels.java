import java.io.PipedInputStream;
import java.io.PipedOutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;

/** A byte that is read was written before: a request to a server in the same program, say. */
public class Channels {
    static int data;

    static void handOver(Threads.Action send, Threads.Action receive) throws Exception {
        Threads.together(() -> {
            data++;
            send.run();
        }, () -> {
            receive.run();
            data++;
        });
    }

    public static void main(String[] args) throws Exception {
        try (var out = new PipedOutputStream(); var in = new PipedInputStream(out)) {
            handOver(() -> {
                out.write(1);
                out.flush();
            }, in::read);
        }
        Pipe pipe = Pipe.open();
        handOver(() -> pipe.sink().write(ByteBuffer.allocate(1)), () -> pipe.source().read(ByteBuffer.allocate(1)));

        InetAddress here = InetAddress.getLoopbackAddress();
        try (var server = new ServerSocket(0, 1, here);
            var client = new Socket(here, server.getLocalPort());
            var accepted = server.accept()) {
            handOver(() -> client.getOutputStream().write(1), () -> accepted.getInputStream().read());
        }
    }
}
