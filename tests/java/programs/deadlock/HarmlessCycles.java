import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.StampedLock;

/** Opposite orders that cannot block for good: a try, a time limit, an outer lock, and a latch. */
public class HarmlessCycles {
    interface Taking {
        boolean take(Lock lock) throws InterruptedException;
    }

    static boolean block(Lock lock) {
        lock.lock();
        return true;
    }

    static void nest(Lock outer, Lock inner, Taking taking) throws InterruptedException {
        outer.lock();
        Threads.check(taking.take(inner));
        inner.unlock();
        outer.unlock();
    }

    static synchronized void nestAlone(Lock outer, Lock inner) throws InterruptedException {
        nest(outer, inner, HarmlessCycles::block);
    }

    /** An optimistic read blocks nobody, and a lock that another thread releases is not held for good. */
    static void stamps(Lock lock) throws InterruptedException {
        var guessed = new StampedLock();
        Threads.inTurn(() -> nest(lock, guessed.asWriteLock(), HarmlessCycles::block), () -> {
            long stamp = guessed.tryOptimisticRead();
            lock.lock();
            lock.unlock();
            Threads.check(guessed.validate(stamp));
        });

        Lock passed = new StampedLock().asWriteLock();
        var taken = new CountDownLatch(1);
        Thread releaser = Threads.start(() -> {
            taken.await();
            Thread.sleep(20);
            passed.unlock();
        });
        Threads.inTurn(() -> nest(lock, passed, HarmlessCycles::block), () -> {
            passed.lock();
            taken.countDown();
            lock.lock();
            lock.unlock();
        });
        releaser.join();
    }

    public static void main(String[] args) throws Exception {
        Lock left = new ReentrantLock();
        Lock right = new ReentrantLock();
        Threads.Action forwards = () -> nest(left, right, HarmlessCycles::block);
        Threads.inTurn(forwards, () -> nest(right, left, Lock::tryLock));
        Threads.inTurn(forwards, () -> nest(right, left, lock -> lock.tryLock(1, TimeUnit.MINUTES)));
        Threads.inTurn(() -> nestAlone(left, right), () -> nestAlone(right, left));
        var done = new CountDownLatch(1);
        Threads.together(() -> {
            forwards.run();
            done.countDown();
        }, () -> {
            done.await();
            nest(right, left, HarmlessCycles::block);
        });
        stamps(left);
    }
}
