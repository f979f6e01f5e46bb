import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/** A ReentrantLock is a lock whose sections can change places, and no chain of atomic accesses. */
public class HiddenByLock {
    static final Lock LOCK = new ReentrantLock();
    static int limit;
    static int writes;
    static int reads;

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            limit = 10; // race A
            LOCK.lock();
            writes++;
            LOCK.unlock();
        }, () -> {
            LOCK.lock();
            reads++;
            LOCK.unlock();
            Threads.check(limit >= 0); // race A
        });
    }
}
