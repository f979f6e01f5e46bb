import java.util.concurrent.CountDownLatch;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.Exchanger;
import java.util.concurrent.Phaser;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.AbstractQueuedSynchronizer;

/** Latches, semaphores, barriers, phasers, exchangers, and a synchronizer of the program's own. */
public class Synchronizers {
    static int left;
    static int right;

    static final class Mutex extends AbstractQueuedSynchronizer {
        private static final long serialVersionUID = 1;

        @Override
        protected boolean tryAcquire(int unused) {
            return compareAndSetState(0, 1);
        }

        @Override
        protected boolean tryRelease(int unused) {
            setState(0);
            return true;
        }
    }

    static void exclude(Threads.Action enter, Threads.Action leave) throws Exception {
        Threads.Action work = () -> {
            for (int i = 0; i < 20; i++) {
                enter.run();
                left++;
                leave.run();
            }
        };
        Threads.together(work, work, work);
    }

    static void swapSides(Threads.Action meet) throws Exception {
        Threads.together(() -> {
            left++;
            meet.run();
            right++;
            meet.run();
            left++;
        }, () -> {
            right++;
            meet.run();
            left++;
            meet.run();
            right++;
        });
    }

    public static void main(String[] args) throws Exception {
        var latch = new CountDownLatch(2);
        Threads.together(() -> {
            left++;
            latch.countDown();
        }, () -> {
            right++;
            latch.countDown();
        }, () -> {
            latch.await();
            left += right;
        });

        var permit = new Semaphore(1);
        exclude(permit::acquire, permit::release);
        var mutex = new Mutex();
        exclude(() -> mutex.acquire(1), () -> mutex.release(1));

        swapSides(new CyclicBarrier(2, () -> left += right)::await);
        swapSides(new Phaser(2)::arriveAndAwaitAdvance);
        var exchanger = new Exchanger<Box>();
        swapSides(() -> exchanger.exchange(Box.filled()).value++);
    }
}
