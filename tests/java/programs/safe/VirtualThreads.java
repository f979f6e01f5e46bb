// java: 21
import java.util.concurrent.Executors;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.locks.ReentrantLock;

/** A virtual thread keeps its order and its locks when it moves to another carrier. */
public class VirtualThreads {
    static int data;
    static int underLock;
    static int underMonitor;

    public static void main(String[] args) throws Exception {
        data++;
        Thread.startVirtualThread(() -> data++).join();
        data++;

        var lock = new ReentrantLock();
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            for (int i = 0; i < 12; i++) {
                threads.execute(Threads.task(() -> {
                    Box own = Box.filled();
                    Thread.yield();
                    own.value++;
                    lock.lock();
                    Thread.sleep(1);
                    underLock += own.value;
                    lock.unlock();
                    synchronized (VirtualThreads.class) {
                        Thread.sleep(1);
                        underMonitor++;
                    }
                }));
            }
        }
        Threads.check(underLock == 24 && underMonitor == 12);

        var queue = new SynchronousQueue<Box>();
        Thread taker = Thread.startVirtualThread(Threads.task(() -> {
            queue.take().value++;
            try {
                Thread.sleep(600_000);
            } catch (InterruptedException expected) {
                data++;
            }
        }));
        queue.put(Box.filled());
        data++;
        taker.interrupt();
        Threads.until(() -> !taker.isAlive());
        data++;
    }
}
